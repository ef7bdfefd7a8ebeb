"""Scoring VFCJoint-v0: as VFC-v0, and against its optimum."""

from collections.abc import Mapping
from typing import Any

from ..scoring import Scoring
from ..split.scoring import SplitScoring


class JointScoring(SplitScoring):
    action_modes = ("full", "allocation", "radio")
    # A `Slot` has its subchannels assigned already, so it cannot stand for the problem.
    independent_slots, takes_decisions = None, False
    cars = Scoring.cars

    def is_bound(self, scenario: Mapping[str, Any]) -> bool:
        return False

    def gap_reference(self, scenario: Mapping[str, Any]) -> str:
        return (
            "VFCJoint-v0 has no certified optimum. Gaps are against the optimum of VFC-v0 on "
            "the same slots, so a better use of the subchannels gives a negative gap."
        )
