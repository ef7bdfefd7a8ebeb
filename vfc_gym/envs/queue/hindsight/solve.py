"""`solve_hindsight`: the bound of an environment's episode, and actions to play."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....errors import InputError
from ..actions import decode, encode
from ..costs import play
from ..decision import QueueDecision
from ..episode import Episode
from ..slot import QueueSlot
from .flows import solve_flows
from .programme import Programme

_TOLERANCE = 2e-4


@dataclass(frozen=True, eq=False)
class Hindsight:
    """The least cost of a whole episode lies between `lower_bound_s` and `cost_s`.

    Attributes:
        lower_bound_s: No policy's summed `info["cost_s"]` is lower, even if it knows the future.
        cost_s: What `actions` cost when they are played from the episode's first slot.
        actions: One for each slot, as the environment's `step` takes it.
    """

    lower_bound_s: float
    cost_s: float
    actions: Any = field(repr=False)


def solve_hindsight(env: Any) -> Hindsight:
    """Bound the cost of the whole episode that a VFCQueue-v0 is in, and leave `env` as it was.

    `env` is a single environment, wrapped or not, or the per-car form. The actions are those of
    `env.unwrapped`: an array with a row for each slot, or for the cars a list of dicts.
    """
    inner = getattr(env, "unwrapped", env)
    if isinstance(inner, type) or not callable(getattr(inner, "episode", None)):
        raise InputError(
            'solve_hindsight needs gym.make("VFCQueue-v0") or its parallel_env, after a reset, '
            f"not {type(inner).__name__}. For a slot of VFC-v0, use solve_optimum."
        )
    best = solve_episode(inner.episode(), inner.scenario.action_mode)
    if not hasattr(inner, "split_action"):
        return best
    return Hindsight(best.lower_bound_s, best.cost_s, list(map(inner.split_action, best.actions)))


def solve_episode(episode: Episode, action_mode: str = "full") -> Hindsight:
    """The same for a recorded episode."""
    programme = Programme(episode)
    solution = solve_flows(programme.network, _TOLERANCE)
    cost_s, actions = _as_played(episode, *programme.decisions(solution.flows), action_mode)
    return Hindsight(solution.lower_bound, cost_s, actions)


def _as_played(
    episode: Episode, cpu_speed: np.ndarray, send: np.ndarray, action_mode: str
) -> tuple[float, np.ndarray]:
    """What these decisions cost once they are rounded to actions, and those actions."""
    actions, left_bits, slots = [], 0.0, len(send)
    cpu_speed, send = cpu_speed.copy(), send.copy()
    for t, arrived_bits in enumerate(episode.arrived_bits):
        road = episode.cpu_hz[t], episode.link_target[t], episode.link_rate_bps[t]
        slot = QueueSlot(
            arrived_bits, left_bits + arrived_bits, *road, slots - t, episode.constants
        )
        actions.append(encode(slot, QueueDecision(cpu_speed[t], send[t]), action_mode))
        decision = decode(slot, actions[-1], action_mode)
        cpu_speed[t], send[t] = decision.cpu_speed, decision.send
        left_bits = play(slot, decision)[1]["left_bits"] * ~episode.cleans_up[t]
    return float(episode.replay(cpu_speed, send).sum()), np.array(actions)
