"""Scoring VFCQueue-v0: each episode against its least cost in hindsight."""

from typing import Any

import numpy as np

from vfc_gym import InputError
from vfc_gym.envs.queue.simulator import SCORE
from vfc_gym.envs.queue.views import Views, view_space

from ..evaluation.adapters import Cars
from ..scoring import HindsightScoring, Measure, TradeOff

_FROM_HINDSIGHT = {
    "lower_bound_s": "lower_bound_s",  # the episode's, in its last slot
    **{f"hindsight_{column}": column for column in ("cost_s", "waiting_cost_s", "energy_j")},
}


class QueueScoring(HindsightScoring):
    slot_record = np.dtype(
        [*SCORE.descr, *((column, "f8") for column in (*_FROM_HINDSIGHT, "decision_time_s"))]
    )
    measures = {  # noqa: RUF012
        "cost_per_task_s": Measure("cost_s", "num_tasks", "Cost", "ms", 1e3),
        "mean_tpd_s": Measure("waiting_cost_s", "num_tasks", "Delay", "ms", 1e3),
        "energy_per_task_j": Measure("energy_j", "num_tasks", "Energy", "J", 1),
        "drop_rate": Measure("dropped_bits", "arrived_bits", "Dropped", "%", 100),
        "lower_bound_per_task_s": Measure("lower_bound_s", "num_tasks"),
    }
    swept = tuple(measures)[:4]
    columns_note = (
        "Cost, Delay and Energy are for each task. Cost is the delay, plus the energy at its "
        "weight, plus the penalty for drops. Dropped is the share of all bits."
    )
    action_modes = ("full", "discrete")
    reference_columns = _FROM_HINDSIGHT
    trade_off = TradeOff(
        field="energy_weight_s_per_j",
        factors=(0.1, 0.3, 1, 3, 10),
        policies=("drift", "diffusion", "backpressure"),
        episodes=2,
    )

    def cars(self, env: Any, max_links: int | None) -> Cars:
        if max_links is not None:
            raise InputError("max_links is for VFC-v0 only; leave it out.")
        places = env.unwrapped.scenario.link_places
        return Cars(env, view_space(env.observation_space), places + 2, Views)
