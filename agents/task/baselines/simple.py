"""The rules that every offloading paper compares with."""

import numpy as np

from vfc_gym import Task
from vfc_gym.envs.task.menu import SERVER
from vfc_gym.envs.task.observations import Choices

from ...policy import OWN_LINKS, SeededPolicy
from ..policy import Rule, best_choice


class Local(Rule):
    """Every task stays in its car, at the first of its CPU's speeds."""

    sees = OWN_LINKS

    def choose(self, choices: Choices | Task) -> np.ndarray:
        return np.zeros(choices.kind.shape[:-1], int)


class Edge(Rule):
    """Every task goes to the nearest server. Without one, it stays in its car."""

    sees = OWN_LINKS

    def choose(self, choices: Choices | Task) -> np.ndarray:
        return (choices.exists & (choices.kind == SERVER)).argmax(-1)


class Random(Rule, SeededPolicy):
    """Any choice that exists, other than drop."""

    sees = OWN_LINKS

    def choose(self, choices: Choices | Task) -> np.ndarray:
        return (self._rng.random(choices.kind.shape) + choices.exists).argmax(-1)


class Greedy(Rule):
    """The choice that costs the task itself least, whatever that does to later tasks."""

    def choose(self, choices: Choices | Task) -> np.ndarray:
        return best_choice(choices, choices.cost_s)


class GreedyPerCar(Greedy):
    """`Greedy`, where all cars choose at once from the waits at the slot's start."""

    sees, is_per_car = OWN_LINKS, True
