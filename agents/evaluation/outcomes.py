"""What an evaluation notes down about each slot and episode."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..scoring import Scoring


@dataclass(frozen=True)
class Failure:
    """A policy raised an exception or gave an answer that is not allowed."""

    policy: str
    episode: int
    episode_seed: int
    slot: int
    error: str
    traceback: str
    unit: str = "slot"  # what `slot` counts

    def __str__(self) -> str:
        return (
            f"{self.policy} failed in {self.unit} {self.slot} of episode {self.episode} "
            f"(reset seed {self.episode_seed}): {self.error}"
        )


@dataclass(frozen=True)
class Played:
    """One policy's whole episode."""

    slots: np.ndarray  # (slots,) of the scoring's `slot_record`
    tasks: np.ndarray  # of its `task_record`, slot after slot
    warnings: list[str] = field(default_factory=list)  # one for each decision that gave one

    def to_json(self) -> dict[str, Any]:
        """Plain values that `from_json` takes back without losing a digit."""
        return {
            "slots": self.slots.tolist(),
            "tasks": self.tasks.tolist(),
            "warnings": self.warnings,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], scoring: Scoring) -> "Played":
        """The inverse of `to_json`."""
        slots = np.array(list(map(tuple, stored["slots"])), scoring.slot_record)
        tasks = np.array(list(map(tuple, stored["tasks"])), scoring.task_record)
        return cls(slots, tasks, stored["warnings"])

    def scores_as(self, other: "Played | Failure", tolerance: float = 0.0) -> bool:
        """Whether both are the same, to a relative `tolerance`, in all but the policy's time."""
        return isinstance(other, Played) and all(
            np.allclose(self.slots[column], other.slots[column], rtol=tolerance, atol=0)
            for column in self.slots.dtype.names or ()
            if column != "decision_time_s"
        )
