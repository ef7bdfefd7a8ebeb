"""What the two per-car forms share: each car's view, action and reward on a batch of roads."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from ..errors import InputError
from ..scenario.files import ScenarioSource
from ..scenario.rules import Choice
from .base import Form
from .simulator import Obs


class Cars(ABC):
    """How an environment's B roads divide among their N cars each.

    `observe` takes in a slot, and the other methods speak of that slot until the next is observed.

    Attributes:
        options: The names of a subclass's own keyword arguments.
        own_cost_key: The key under which a car's `info` has its own cost.
        central_keys: Those keys of the central `info` that a car's leaves out.
        view_space, action_space: Those of one car.
        is_acting: (B, N), the cars whose action counts.
    """

    options: ClassVar[tuple[str, ...]] = ()
    reward_kinds: ClassVar[tuple[str, ...]] = ("team", "own", "linked")
    own_cost_key: ClassVar[str] = "own_cost_s"
    central_keys: ClassVar[tuple[str, ...]] = ()

    view_space: spaces.Box
    action_space: Any
    is_acting: np.ndarray

    def __init__(self, simulator: Any, reward: str) -> None:
        self._reward = Choice(self.reward_kinds)("reward", reward)

    @abstractmethod
    def observe(self, simulator: Any, central: Obs) -> np.ndarray:
        """Each car's view, (B · N, size). With one road, `central` need have no axis of roads."""

    def live_choices(self, simulator: Any) -> np.ndarray:
        """Which of a car's choices exist, (B, N, choices), if its actions are discrete."""
        return simulator.live_choices()

    def join_actions(self, actions: np.ndarray) -> np.ndarray:
        """What the simulator plays for the cars' checked `actions`, (B, N, ...)."""
        return actions.reshape(len(actions), -1)

    def split_actions(self, central: np.ndarray) -> np.ndarray:
        """The inverse of `join_actions`."""
        return central.reshape(*self.is_acting.shape, *self.action_space.shape)

    def rewards(self, team: np.ndarray, node_costs_s: np.ndarray, cost_unit: float) -> np.ndarray:
        """Each car's reward, (B, N), from each road's, (B,), and the nodes' costs, (B, M)."""
        seats = self.is_acting.shape[1]
        if self._reward == "team":
            return team[:, None].repeat(seats, axis=1)
        is_own = self._reward == "own"
        costs_s = node_costs_s[:, :seats] if is_own else self._linked_costs_s(node_costs_s)
        return 0.0 - costs_s / cost_unit  # never -0.0

    def _linked_costs_s(self, node_costs_s: np.ndarray) -> np.ndarray:
        """For each car, the summed costs of the nodes that its action reaches, (B, N)."""
        raise NotImplementedError


def car_action_space(central: spaces.Space[Any], size: int) -> spaces.Space[Any]:
    """One seat's entry of a `MultiDiscrete`, or else `size` numbers."""
    if isinstance(central, spaces.MultiDiscrete):
        return spaces.Discrete(central.nvec[0])
    return spaces.Box(-1, 1, (size,), np.float32)


def flat_state(central: Obs) -> np.ndarray:
    """A batch of central observations as one array, (B, size), in `spaces.flatten`'s order."""
    return np.hstack(list(central.values())) if isinstance(central, dict) else central


def assign_scenario(central: Form[Any], source: ScenarioSource) -> None:
    """Change the scenario of the form that the cars play in, unless that changes their number."""
    before = central._next_simulator
    central.scenario = source
    if (seats := central._next_simulator.seats) != before.seats:
        central._next_simulator = before
        raise InputError(
            f"This scenario has {seats} cars in place of {before.seats}, and each car is an agent; "
            "keep their number, or make a new environment."
        )
