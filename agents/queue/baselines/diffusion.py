"""`diffusion`: work flows from fuller queues to emptier ones, and each car decides by itself."""

import numpy as np

from vfc_gym import QueueDecision, QueueSlot
from vfc_gym.envs.queue.hindsight.programme import fraction
from vfc_gym.scenario.rules import Number

from ...policy import OWN_LINKS
from .base import Controller, most_bits

_BISECTION_STEPS = 16


class Diffusion(Controller):
    """Water-filling: a car sends work until its neighbours would be busy for as long as itself.

    Every car computes at full speed. CPUs differ, so a car converts each neighbour's backlog into
    a level: the bits that would keep the car's own CPU busy for the same time.

    Args:
        caution: The car counts each bit that it sends this many times. Above 1 it sends less,
            which allows for other cars that send to the same neighbours.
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

        # Bisection for the level at which the car and the neighbours that it fills end up.
        own_level_bits = np.zeros((cars, 1))
        for halving in range(1, _BISECTION_STEPS + 1):
            tried_bits = own_level_bits + own_bits / 2**halving
            sent_bits = np.minimum(np.maximum(tried_bits - level_bits, 0), room_bits)
            is_above = own_bits - self.caution * sent_bits.sum(1, keepdims=True) > tried_bits
            own_level_bits = np.where(is_above, tried_bits, own_level_bits)
        return QueueDecision(np.ones(cars), fraction(sent_bits, most_bits(slot)))
