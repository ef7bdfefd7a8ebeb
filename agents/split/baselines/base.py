"""The options that baselines share."""

import numpy as np

from vfc_gym import InputError
from vfc_gym.scenario.rules import Choice

from ...policy import Policy, SeededPolicy


def checked_flag(name: str, value: object) -> bool:
    """`value` if it is a truth value; the text "false" would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


class Baseline(Policy):
    """A policy whose `predict` answers an environment of any `action_mode`."""

    def __init__(self, *, action_mode: str = "full") -> None:
        self.action_mode = Choice(("full", "allocation", "discrete"))("action_mode", action_mode)


class SeededBaseline(Baseline, SeededPolicy):
    """A baseline with a random generator of its own."""

    def __init__(self, *, seed: int = 0, action_mode: str = "full") -> None:
        Baseline.__init__(self, action_mode=action_mode)
        SeededPolicy.__init__(self, seed=seed)
