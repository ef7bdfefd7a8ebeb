"""`drift`: Lyapunov's drift-plus-penalty rule, in which a task pays for lengthening a queue."""

from typing import Any

import numpy as np

from vfc_gym import Task
from vfc_gym.envs.task.observations import Choices
from vfc_gym.scenario.rules import Number

from ...policy import OWN_LINKS
from ..policy import Rule, best_choice


def drift_s(weight_per_s: Any, wait_before_s: Any, wait_after_s: Any) -> Any:
    """What a task is charged for lengthening one queue."""
    return weight_per_s * (wait_after_s * wait_after_s - wait_before_s * wait_before_s) / 2


class Drift(Rule):
    """The least sum of the task's cost and `drift_s` of each queue that it would use.

    Args:
        own, helper, server, band: The weight of each kind of queue, per second. The defaults were
            tuned on training seeds of the default scenario.
    """

    def __init__(
        self, *, own: float = 6, helper: float = 2, server: float = 175, band: float = 8
    ) -> None:
        given = {"own": own, "helper": helper, "server": server, "band": band}
        own, helper, server, band = (Number(0, 1e9)(*option) for option in given.items())
        # By the kind of choice. The cloud has a band but no queue for its CPU.
        self._weights_per_s = np.array([[0, own], [0, helper], [band, server], [band, 0]], float)

    def weights_per_s(self, kind: np.ndarray) -> np.ndarray:
        """Each choice's weights for its band and its CPU, (..., C, 2)."""
        return self._weights_per_s[kind]

    def scores_s(self, choices: Choices | Task) -> np.ndarray:
        """Each choice's score, (..., C), if it is on time."""
        weights, band_s = self.weights_per_s(choices.kind), choices.band_wait_s
        return (
            choices.cost_s
            + drift_s(weights[..., 0], band_s, band_s + choices.send_s)
            + drift_s(weights[..., 1], choices.cpu_wait_s, choices.delay_s)
        )

    def choose(self, choices: Choices | Task) -> np.ndarray:
        return best_choice(choices, self.scores_s(choices))


class DriftPerCar(Drift):
    """`Drift`, where all cars choose at once. Higher weights keep them from rushing one server."""

    sees, is_per_car = OWN_LINKS, True

    def __init__(
        self, *, own: float = 1.5, helper: float = 2, server: float = 200, band: float = 400
    ) -> None:
        super().__init__(own=own, helper=helper, server=server, band=band)
