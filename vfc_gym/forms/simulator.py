"""What an environment adds to the road, so that every form can play it."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from gymnasium import spaces

from ..errors import InputError
from ..kernels import run_split
from ..road.batch import Roads
from ..scenario import Scenario
from ..scenario.declarations import Declaration

Obs = Any  # an array, or a dict of arrays


def row_of(batch: Obs, env: int) -> Obs:
    """One environment's observation."""
    if isinstance(batch, np.ndarray):
        return batch[env]
    return {name: values[env] for name, values in batch.items()}


class Outcome(NamedTuple):
    """What a step did in each of B environments; zeros in those that it left out."""

    scores: np.ndarray  # (B,) of the simulator's `score_type`: the keys of `info`
    node_costs_s: np.ndarray  # (B, nodes)


class Simulator(Roads, ABC):
    """The one copy of an environment's dynamics. The single form is a batch of one.

    Attributes:
        cost_key, cost_unit: The reward is minus that field of the scores, divided by the unit.
        terminates: Whether the last slot ends the task itself, and not only the episode.
        steps_are_slots: If not, a slot may take any number of steps.
        nodes: The seats, and after them whatever else computes.
    """

    declaration: ClassVar[Declaration]
    action_modes: tuple[str, ...]
    score_type: ClassVar[np.dtype]
    cost_key: ClassVar[str]
    terminates: ClassVar[bool] = False
    steps_are_slots: ClassVar[bool] = True
    cost_unit = 1.0

    observation_space: Any  # a flat `Box`, or a `Dict` of them
    action_space: Any  # a `Box`, a `Discrete` or a `MultiDiscrete`

    def __init__(self, scenario: Scenario, num_envs: int = 1, threads: int = 1) -> None:
        if scenario.action_mode not in self.action_modes:
            modes = " or ".join(f'"{mode}"' for mode in self.action_modes)
            raise InputError(
                f'action_mode "{scenario.action_mode}" belongs to another environment; use {modes}.'
            )
        super().__init__(scenario, num_envs, threads)
        self.nodes = self.seats

    def step(self, envs: np.ndarray, actions: np.ndarray) -> Outcome:
        """Play checked `actions`, (B, action size), in `envs`, and advance those."""
        outcome = self.blank_outcome()
        self.advance_by(self._step, envs, actions, outcome)
        return outcome

    def observe(self) -> Obs:
        """The present slot of every road, in fresh arrays of shape (B, size)."""
        out = self._blank_observation()
        run_split(self.threads, self._observe, self.all_envs, out)
        return out

    def step_and_observe(self, envs: np.ndarray, actions: np.ndarray) -> tuple[Outcome, Obs]:
        """`step` and then `observe`. If every road steps, the threads are woken only once."""
        if len(envs) < len(self.all_envs):
            return self.step(envs, actions), self.observe()
        outcome, out = self.blank_outcome(), self._blank_observation()
        self.advance_by(self._step_and_observe, envs, actions, outcome, out)
        return outcome, out

    @abstractmethod
    def slot(self, env: int) -> Any:
        """A copy of one road's present slot, in SI units."""

    def live_choices(self) -> np.ndarray:
        """Which of a seat's choices differ from the rest, (B, N, choices), if they are discrete."""
        raise NotImplementedError

    def blank_outcome(self) -> Outcome:
        """Zeros for `step` to fill, and what a reset reports."""
        batch = len(self.all_envs)
        return Outcome(np.zeros(batch, self.score_type), np.zeros((batch, self.nodes)))

    @abstractmethod
    def _step(self, envs: np.ndarray, actions: np.ndarray, outcome: Outcome) -> None:
        """Fill the rows `envs` of `outcome`, and `_advance`. `traffic` may have moved already."""

    @abstractmethod
    def _observe(self, envs: np.ndarray, out: Obs) -> None:
        """Fill the rows `envs` of `out`."""

    def _step_and_observe(
        self, envs: np.ndarray, actions: np.ndarray, outcome: Outcome, out: Obs
    ) -> None:
        self._step(envs, actions, outcome)
        self._observe(envs, out)

    def _blank_observation(self) -> Obs:
        """Fresh arrays, since callers keep the observations that they are given."""
        shapes = self._observation_shapes
        if isinstance(shapes, tuple):
            return np.empty(shapes, np.float32)
        return {name: np.empty(shape, np.float32) for name, shape in shapes.items()}

    @cached_property
    def _observation_shapes(self) -> tuple[int, ...] | dict[str, tuple[int, ...]]:
        space, batch = self.observation_space, len(self.all_envs)
        if isinstance(space, spaces.Box):
            return (batch, *space.shape)
        return {name: (batch, *box.shape) for name, box in space.items()}
