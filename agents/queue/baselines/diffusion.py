"""`diffusion`: work flows from fuller queues to emptier ones, and each car decides by itself."""

import numpy as np

from vfc_gym import QueueDecision, QueueSlot
from vfc_gym.envs.queue.hindsight.programme import fraction
from vfc_gym.scenario.rules import Number

from ...policy import OWN_LINKS
from .base import Controller, most_bits

_HALVINGS = 16


class Diffusion(Controller):
    """A car computes at full speed, and fills its neighbours up to the level that it is left at.

    A node's level is the backlog with which this car would be busy for as long as that node is.

    Args:
        caution: A bit that is sent lowers the car's level by this many, as others are sending too.
        whole_band_speed: A car asks for its server's whole band if its uplink is this many times
            as fast as its CPU, and else for a part in proportion. So good uplinks get the most.
    """

    sees = OWN_LINKS

    def __init__(
        self, *, caution: float = 1.15, whole_band_speed: float = 30.0, action_mode: str = "full"
    ) -> None:
        super().__init__(action_mode=action_mode)
        self.caution = Number(0, 1e3)("caution", caution)
        self.whole_band_speed = Number(1e-9, 1e9)("whole_band_speed", whole_band_speed)

    def decide(self, slot: QueueSlot) -> QueueDecision:
        cars, constants = slot.num_cars, slot.constants
        own_bits, own_hz = slot.backlog_bits[:cars, None], slot.cpu_hz[:cars, None]
        bits_per_hz = slot.backlog_bits / np.where(slot.cpu_hz > 0, slot.cpu_hz, np.inf)
        level_bits = bits_per_hz[slot.link_target] * own_hz
        room_bits = slot.link_rate_bps * constants.slot_s
        uplink_hz = slot.link_rate_bps[:, -1:] * constants.cycles_per_bit
        room_bits[:, -1:] *= fraction(uplink_hz, self.whole_band_speed * own_hz)

        own_level_bits = np.zeros((cars, 1))
        for halving in range(1, _HALVINGS + 1):
            tried_bits = own_level_bits + own_bits / 2**halving
            sent_bits = np.minimum(np.maximum(tried_bits - level_bits, 0), room_bits)
            is_left = own_bits - self.caution * sent_bits.sum(1, keepdims=True) > tried_bits
            own_level_bits = np.where(is_left, tried_bits, own_level_bits)
        return QueueDecision(np.ones(cars), fraction(sent_bits, most_bits(slot)))
