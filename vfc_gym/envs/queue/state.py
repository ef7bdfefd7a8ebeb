"""`State`: a slot as the kernels take it."""

from typing import NamedTuple

import numpy as np

from ...kernels import kernel
from .slot import QueueSlot


class State(NamedTuple):
    """The arrays of a `QueueSlot`, named as there. In a batch, each has a first axis of roads."""

    arrived_bits: np.ndarray  # (M,)
    backlog_bits: np.ndarray  # (M,)
    cpu_hz: np.ndarray  # (M,)
    link_target: np.ndarray  # (N, P + 1)
    link_rate_bps: np.ndarray  # (N, P + 1)

    @classmethod
    def of(cls, slot: QueueSlot) -> "State":
        """In copies, since a slot's read-only arrays would compile each kernel once more."""
        return cls._make(np.array(getattr(slot, name)) for name in cls._fields)


@kernel
def state_at(batch: State, index: int) -> State:
    """One of a batch, in views of its arrays."""
    return State(
        batch.arrived_bits[index],
        batch.backlog_bits[index],
        batch.cpu_hz[index],
        batch.link_target[index],
        batch.link_rate_bps[index],
    )
