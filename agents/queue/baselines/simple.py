"""The controllers that ignore the state of the queues."""

import numpy as np

from vfc_gym import QueueDecision, QueueSlot

from ...policy import OWN_LINKS
from .base import Controller, SeededController


class Local(Controller):
    """Every car computes at full speed and sends nothing."""

    sees = OWN_LINKS

    def decide(self, slot: QueueSlot) -> QueueDecision:
        return QueueDecision(np.ones(slot.num_cars), np.zeros(slot.link_target.shape))


class Edge(Controller):
    """Every car computes at full speed, and sends all that its uplink carries."""

    sees = OWN_LINKS

    def decide(self, slot: QueueSlot) -> QueueDecision:
        send = np.zeros(slot.link_target.shape)
        send[:, -1] = 1
        return QueueDecision(np.ones(slot.num_cars), send)


class AllOnes(Controller):
    """The constant action of all ones: full speed, and every link sends all that it can.

    It does far better than `local`, so a learner has shown nothing until it beats this.
    """

    sees = OWN_LINKS

    def decide(self, slot: QueueSlot) -> QueueDecision:
        return QueueDecision(np.ones(slot.num_cars), np.ones(slot.link_target.shape))


class Random(SeededController):
    """A uniformly random action of the full action space."""

    sees = OWN_LINKS

    def decide(self, slot: QueueSlot) -> QueueDecision:
        draw = self._rng.random
        return QueueDecision(draw(slot.num_cars), draw(slot.link_target.shape))
