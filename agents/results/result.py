"""`Result`: the scores of several policies on the same slots."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from vfc_gym.errors import unknown

from ..evaluation.outcomes import Failure
from ..evaluation.seeds import episode_seed
from ..evaluation.statistics import Estimate, ratio_of_sums
from ..policy import BASE_ENV
from ..storage import package_versions
from .table import plain_table

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An evaluation in one scenario. Print it for the table; `result[name]` gives one row.

    Attributes:
        scenario: Its fields as plain values, which `gym.make(..., scenario=)` takes back.
        point: The fields that a sweep set here.
        slots: For each policy, a record array of shape (episodes, slots) with the fields of
            `info`, `optimal_tpd_s` and `decision_time_s`; all 0 in a slot with no task.
        task_delays_s: For each policy, every task's capped delay, slot after slot.
        warnings: For each policy, how many decisions gave each warning.
        failures: The first failure of each policy that had one. Those have no scores.
    """

    env: str
    scenario: dict[str, Any]
    seed: int
    episodes: int
    point: dict[str, Any]
    slots: dict[str, np.ndarray]
    task_delays_s: dict[str, np.ndarray]
    warnings: dict[str, dict[str, int]]
    failures: list[Failure]
    versions: dict[str, str] = field(default_factory=package_versions)

    def episode_sums(self, name: str, column: str = "mean_tpd_s") -> np.ndarray:
        """A column of the policy's slots, summed over each episode, (episodes,)."""
        if name not in self.slots:
            raise unknown("policy", name, self.slots)
        if column not in (columns := self.slots[name].dtype.names or ()):
            raise unknown("column", column, columns)
        return self.slots[name][column].sum(axis=1)

    def mean(self, name: str, column: str = "mean_tpd_s") -> Estimate:
        """The mean of a column over the slots that have a task."""
        sums = self.episode_sums(name, column)
        return ratio_of_sums(sums, np.count_nonzero(self.slots[name]["num_tasks"], axis=1))

    def gap(self, name: str, against: str | None = None) -> Estimate:
        """The policy's mean TPD over the optimum's, or over another policy's, minus 1. Paired."""
        reference = (name, "optimal_tpd_s") if against is None else (against, "mean_tpd_s")
        return ratio_of_sums(self.episode_sums(name), self.episode_sums(*reference)).minus(1)

    @property
    def gap_reference(self) -> str:
        """What gaps are measured against, as a sentence."""
        if self.env == BASE_ENV:
            return "Gaps are against the certified optimum of the same slots, without the deadline."
        return (
            f"{self.env} has no certified optimum. Gaps are against the optimum of {BASE_ENV} on "
            "the same slots, so a better use of the subchannels gives a negative gap."
        )

    @cached_property
    def policies(self) -> dict[str, dict[str, Any]]:
        """Each policy's figures, as in summary.json. What the data cannot tell is None."""
        return {name: self._figures(name) for name in self.slots}

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return {
            "format_version": FORMAT_VERSION,
            "env": self.env,
            "policies": self.policies,
            "gap_reference": self.gap_reference,
            "failures": [asdict(failure) for failure in self.failures],
            "scenario": self.scenario,
            "point": self.point,
            "seed": self.seed,
            "episodes": self.episodes,
            "seeds": [episode_seed(self.seed, episode) for episode in range(self.episodes)],
            "versions": self.versions,
        }

    def _figures(self, name: str) -> dict[str, Any]:
        slots, delays_s = self.slots[name], self.task_delays_s[name]
        tasks = self.episode_sums(name, "num_tasks")
        means = ("worst_tpd_s", "local_delay_s", "offload_delay_s", "local_share", "optimal_tpd_s")
        missed = ratio_of_sums(self.episode_sums(name, "missed_deadlines"), tasks)
        return {
            "mean_tpd_s": _value(self.mean(name)),
            "mean_tpd_ci95_s": _interval(self.mean(name)),
            "gap": _value(self.gap(name)),
            "gap_ci95": _interval(self.gap(name)),
            "deadline_miss_rate": _value(missed),
            "decision_time_s": _value(self.mean(name, "decision_time_s")),
            **{column: _value(self.mean(name, column)) for column in means},
            "max_tpd_s": float(delays_s.max()) if len(delays_s) else None,
            "num_slots": int(np.count_nonzero(slots["num_tasks"])),
            "num_tasks": int(tasks.sum()),
            "capped_tasks": int(slots["capped_tasks"].sum()),
            "warnings": self.warnings[name],
        }

    def __getitem__(self, name: str) -> dict[str, Any]:
        return self.policies[name]

    def __contains__(self, name: object) -> bool:
        return name in self.slots

    def __iter__(self) -> Iterator[str]:
        return iter(self.slots)

    def __repr__(self) -> str:
        return "\n".join([plain_table(self.policies), *map(str, self.failures)])


def _value(estimate: Estimate) -> float | None:
    return None if math.isnan(estimate.value) else estimate.value


def _interval(estimate: Estimate) -> list[float] | None:
    return None if math.isnan(estimate.low) else [estimate.low, estimate.high]
