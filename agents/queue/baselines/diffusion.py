"""`diffusion`: work flows from fuller queues to emptier ones, and each car decides by itself."""

import numpy as np

from vfc_gym import QueueDecision, QueueSlot
from vfc_gym.envs.queue.hindsight.programme import fraction
from vfc_gym.scenario.rules import Number

from ...policy import OWN_LINKS
from .base import Controller, most_bits


class Diffusion(Controller):
    """A car computes at full speed, and sends each neighbour a part of its lead in level.

    A node's level is the backlog with which this car would be busy for as long as that node is.

    Args:
        link_share: The part of its lead that a car sends to another car.
        uplink_share: The part that it sends to its server.
    """

    sees = OWN_LINKS

    def __init__(
        self, *, link_share: float = 0.35, uplink_share: float = 0.7, action_mode: str = "full"
    ) -> None:
        super().__init__(action_mode=action_mode)
        self.link_share = Number(0, 10)("link_share", link_share)
        self.uplink_share = Number(0, 10)("uplink_share", uplink_share)

    def decide(self, slot: QueueSlot) -> QueueDecision:
        cars, backlog_bits, cpu_hz = slot.num_cars, slot.backlog_bits, slot.cpu_hz
        bits_per_hz = backlog_bits / np.where(cpu_hz > 0, cpu_hz, np.inf)
        lead_bits = backlog_bits[:cars, None] - bits_per_hz[slot.link_target] * cpu_hz[:cars, None]
        shares = np.full(lead_bits.shape[1], self.link_share)
        shares[-1] = self.uplink_share
        return QueueDecision(np.ones(cars), fraction(shares * lead_bits.clip(0), most_bits(slot)))
