"""Scoring VFCTask-v0: each episode against its least cost in hindsight."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vfc_gym import InputError, Task

from ..scoring import Figures, HindsightScoring, Measure, TradeOff
from .cars import Cars

_FROM_HINDSIGHT = {"lower_bound_s": "lower_bound_s", "hindsight_cost_s": "cost_s"}
_COUNTS, _SUMS = ("num_tasks", "completed"), ("cost_s", "delay_s", "energy_j")
_OF_TASK = ("arrival_s", "bits", "cycles", "deadline_s", "priority")
_OF_OUTCOME = {"car": "i8", "ran_on": "i8", "missed": "i8"} | dict.fromkeys(_SUMS, "f8")


class TaskScoring(HindsightScoring):
    slot_record = np.dtype(
        [(column, "i8") for column in _COUNTS]
        + [(column, "f8") for column in (*_SUMS, *_FROM_HINDSIGHT, "decision_time_s")]
    )
    task_record = np.dtype([*((column, "f8") for column in _OF_TASK), *_OF_OUTCOME.items()])
    measures = {  # noqa: RUF012
        "cost_per_task_s": Measure("cost_s", "num_tasks", "Cost", "ms", 1e3),
        "completion_rate": Measure("completed", "num_tasks", "On time", "%", 100),
        "mean_tpd_s": Measure("delay_s", "completed", "Delay", "ms", 1e3),
        "energy_per_task_j": Measure("energy_j", "num_tasks", "Energy", "J", 1),
        "lower_bound_per_task_s": Measure("lower_bound_s", "num_tasks"),
    }
    swept = tuple(measures)[:4]
    shown = (Measure("p99_tpd_s", None, "P99", "ms", 1e3),)
    columns_note = (
        "Cost and Energy are for each task. Cost is the delay and the weighted energy, or the "
        "penalty for a miss. Delay and P99 are the mean and the 99th percentile over the tasks "
        "that were on time."
    )
    reference_columns, step_is_slot = _FROM_HINDSIGHT, False
    trade_off = TradeOff(
        field="task_rate_hz",
        factors=(0.2, 0.5, 1, 2),
        policies=("drift", "drift-per-car", "greedy", "local", "edge"),
        episodes=2,
    )

    def problem(self, env: Any) -> Task | None:
        return env.task

    def is_idle(self, problem: Task | None) -> bool:
        return problem is None

    def columns(self, reward: float, info: Mapping[str, Any]) -> Mapping[str, Any]:
        return {**info, "completed": info["num_tasks"] - info["missed"]}

    def task_rows(self, problem: Task, info: Mapping[str, Any]) -> list[tuple[Any, ...]]:
        return [(*(getattr(problem, name) for name in _OF_TASK), *map(info.get, _OF_OUTCOME))]

    def more_figures(self, slots: np.ndarray, tasks: np.ndarray) -> Figures:
        delays_s = tasks["delay_s"][tasks["missed"] == 0]
        return super().more_figures(slots, tasks) | {
            "p99_tpd_s": float(np.quantile(delays_s, 0.99)) if len(delays_s) else None,
            "fairness": _fairness(slots["num_tasks"].sum(-1).ravel(), tasks),
        }

    def cars(self, env: Any, max_links: int | None) -> Cars:
        if max_links is not None:
            raise InputError("max_links is for VFC-v0 only; leave it out.")
        return Cars(env)


def _fairness(tasks_per_episode: np.ndarray, tasks: np.ndarray) -> float | None:
    """Jain's index of the cars' completion rates. A seat holds another car in each episode."""
    if not len(tasks):
        return None
    episodes = np.repeat(np.arange(len(tasks_per_episode)), tasks_per_episode)
    _, cars = np.unique(
        episodes * (tasks["car"].max(initial=0) + 1) + tasks["car"], return_inverse=True
    )
    rates = np.bincount(cars, 1 - tasks["missed"]) / np.bincount(cars)
    return float(rates.mean() ** 2 / np.mean(rates**2)) if rates.any() else None
