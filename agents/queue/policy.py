"""What the policies for VFCQueue-v0 share."""

from ..policy import Policy
from .record import RECORD


class QueuePolicy(Policy):
    """A subclass writes `decide(slot: QueueSlot) -> QueueDecision`, and inherits `predict`."""

    env_id = RECORD.id
