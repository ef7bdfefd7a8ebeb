"""What an evaluation notes down about each slot and episode."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vfc_gym.envs.split.delays import SCORE

# The environment's `info`, the slot's optimum without the deadline, and the policy's time.
# In a slot with no task the policy is not asked, and every field is 0.
SLOT_RECORD = np.dtype([*SCORE.descr, ("optimal_tpd_s", "f8"), ("decision_time_s", "f8")])


@dataclass(frozen=True)
class Failure:
    """A policy raised an exception or gave an answer that is not allowed."""

    policy: str
    episode: int
    episode_seed: int
    slot: int
    error: str
    traceback: str

    def __str__(self) -> str:
        return (
            f"{self.policy} failed in slot {self.slot} of episode {self.episode} "
            f"(reset seed {self.episode_seed}): {self.error}"
        )


@dataclass(frozen=True)
class Played:
    """One policy's whole episode."""

    slots: np.ndarray  # (slots,) of SLOT_RECORD
    task_delays_s: np.ndarray  # of all its tasks, slot after slot
    warnings: list[str] = field(default_factory=list)  # one for each decision that gave one

    def to_json(self) -> dict[str, Any]:
        """Plain values that `from_json` takes back without losing a digit."""
        return {
            "slots": self.slots.tolist(),
            "task_delays_s": self.task_delays_s.tolist(),
            "warnings": self.warnings,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Played":
        """The inverse of `to_json`."""
        slots = np.array([tuple(row) for row in stored["slots"]], SLOT_RECORD)
        return cls(slots, np.array(stored["task_delays_s"], float), stored["warnings"])

    def scores_as(self, other: "Played | Failure") -> bool:
        """Whether every task has the same delay in both."""
        return isinstance(other, Played) and np.array_equal(self.task_delays_s, other.task_delays_s)
