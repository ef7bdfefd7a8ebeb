"""VFC-v0, and VFCJoint-v0 with it, read only the fields that every environment reads."""

from ...scenario.declarations import Declaration

PAPER = Declaration(
    "VFC-v0",
    instead={
        "deadline_s": "Here every task's deadline is slot_s.",
        "helper_choices": "Here rf_subchannels limits a car's helpers.",
    },
)
