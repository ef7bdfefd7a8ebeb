"""The options that controllers share."""

import numpy as np

from vfc_gym import QueueSlot
from vfc_gym.scenario.rules import Choice

from ...policy import SeededPolicy
from ..policy import QueuePolicy


class Controller(QueuePolicy):
    """A policy whose `predict` answers an environment of either `action_mode`."""

    def __init__(self, *, action_mode: str = "full") -> None:
        self.action_mode = Choice(("full", "discrete"))("action_mode", action_mode)


class SeededController(Controller, SeededPolicy):
    """A controller with a random generator of its own."""

    def __init__(self, *, seed: int = 0, action_mode: str = "full") -> None:
        Controller.__init__(self, action_mode=action_mode)
        SeededPolicy.__init__(self, seed=seed)


def most_bits(slot: QueueSlot) -> np.ndarray:
    """What each car's P links and its uplink carry at a `send` of 1, (N, P + 1)."""
    carried_bits = slot.link_rate_bps * slot.constants.slot_s
    return np.minimum(carried_bits, slot.backlog_bits[: slot.num_cars, None])
