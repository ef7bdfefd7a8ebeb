"""`QueueDecision`: how fast each car computes, and what it sends."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from .slot import QueueSlot

_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class QueueDecision:
    """What the N cars do in a slot of VFCQueue-v0. Any entries from 0 to 1 are feasible.

    Attributes:
        cpu_speed: (N,) the part of its full speed that a car may use.
        send: (N, P + 1) for each link place and the uplink, the part that it carries of the most
            that it could: of its rate × `slot_s`, or of the car's backlog if that is less.
    """

    cpu_speed: np.ndarray
    send: np.ndarray

    def __post_init__(self) -> None:
        for name in ("cpu_speed", "send"):
            try:
                object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
            except (TypeError, ValueError):
                raise InputError(f"{name} must be an array of numbers.") from None


def checked_decision(slot: QueueSlot, decision: QueueDecision) -> QueueDecision:
    """`decision` as a kernel can take it, or an error that says why it does not fit `slot`."""
    if not isinstance(decision, QueueDecision):
        raise InputError(f"Expected a vfc_gym.QueueDecision, not {type(decision).__name__}.")
    for name, shape in (("cpu_speed", (slot.num_cars,)), ("send", slot.link_target.shape)):
        values = getattr(decision, name)
        if values.shape != shape:
            raise InputError(f"{name} must have shape {shape} here, not {values.shape}.")
        if not (abs(values - 0.5) <= 0.5 + _TOLERANCE).all():
            raise InputError(f"{name} has an entry that is NaN or outside [0, 1]; give fractions.")
    return QueueDecision(*(np.ascontiguousarray(v.clip(0, 1)) for v in vars(decision).values()))
