"""The gap of each step, for the environments whose slots have an optimum of their own."""

from functools import partial
from typing import Any

import gymnasium as gym

from ...errors import InputError
from .best_helpers import solve_best_helpers
from .optimum import solve_optimum
from .single import VFCEnv
from .slot import Slot


class OptimalityGap(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Adds to each `info` how far the action that it describes was from the best one.

    `optimal_tpd_s` is the slot's optimal mean delay without the deadline, in "discrete" mode
    with one helper a task, and `gap` is `mean_tpd_s / optimal_tpd_s - 1`. Both are 0 in a slot
    with no task, and at a reset.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        if not isinstance(base := env.unwrapped, VFCEnv):
            raise InputError(
                "OptimalityGap wraps a single VFC-v0 or VFCJoint-v0. Their vector forms have "
                "optimal_mean_tpd_s(); with queues, only an episode has a gap: use solve_hindsight."
            )
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        base.slot_reporter = partial(_gap, base.scenario.action_mode == "discrete")


def _gap(is_discrete: bool, slot: Slot | None, info: dict[str, Any]) -> dict[str, float]:
    if slot is None or not slot.num_tvs:
        return {"optimal_tpd_s": 0.0, "gap": 0.0}
    best = solve_best_helpers(slot) if is_discrete else solve_optimum(slot, deadline=False)
    return {"optimal_tpd_s": best.mean_tpd_s, "gap": info["mean_tpd_s"] / best.mean_tpd_s - 1}
