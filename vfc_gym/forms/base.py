"""What the single and the vector form share: making a simulator, and changing its scenario."""

import warnings
from typing import Any, Generic, TypeVar

import gymnasium as gym
import numpy as np

from ..errors import InputError, UnknownFieldError
from ..scenario import Scenario, scenario_for
from ..scenario.files import ScenarioSource
from .simulator import Simulator
from .time_limit import lasting

AnySimulator = TypeVar("AnySimulator", bound=Simulator)


class Form(Generic[AnySimulator]):
    """Holds the simulator of the running episodes, and that of the next if it is another."""

    simulator_type: type[AnySimulator]

    def _open(
        self,
        source: ScenarioSource,
        settings: dict[str, Any],
        max_episode_steps: int | None,
        num_envs: int = 1,
        threads: int = 1,
    ) -> None:
        try:
            scenario = scenario_for(self.simulator_type.declaration, source, **settings)
        except UnknownFieldError as error:  # in Python's words too, which TorchRL looks for
            if error.name not in settings:
                raise
            message = f"{error} The unexpected keyword argument {error.name!r}"
            raise UnknownFieldError(message, error.name) from None
        if max_episode_steps is not None and self.simulator_type.steps_are_slots:
            scenario = lasting(scenario, max_episode_steps, "episode_slots" in settings)
        self._simulator = self._next_simulator = self.simulator_type(scenario, num_envs, threads)

    @property
    def scenario(self) -> Scenario:
        """The settings. One that is assigned applies whole from the next reset on."""
        return self._next_simulator.scenario

    @scenario.setter
    def scenario(self, source: ScenarioSource) -> None:
        present = self._simulator
        scenario = scenario_for(present.declaration, source)
        coming = self.simulator_type(scenario, len(present.all_envs), present.threads)
        for name in ("observation_space", "action_space"):
            if getattr(coming, name) != getattr(present, name):
                raise InputError(
                    f"This scenario would change the {name}, through the number of cars, servers, "
                    "subchannels or choices, or action_mode; keep those, or make a new environment."
                )
        self._next_simulator = coming

    def _action_masks(self) -> np.ndarray:
        self._require_choices()
        choices = self._simulator.live_choices()
        return choices.reshape(len(choices), -1)

    def _require_choices(self) -> None:
        self._require_reset()
        if isinstance(self._simulator.action_space, gym.spaces.Box):
            raise InputError('action_masks needs an environment made with action_mode="discrete".')

    def _require_reset(self) -> None:
        if not self._simulator.is_ready:
            raise gym.error.ResetNeeded("Call reset() first.")


def draw_seeds(rng: np.random.Generator) -> np.ndarray:
    """An episode's `Roads.seeds`. Always two, so later episodes do not depend on the scenario."""
    return rng.bit_generator.random_raw(2)


def warn_of_options(options: dict[str, Any] | None, *known: str) -> None:
    """Say which of a reset's `options` are ignored."""
    # PettingZoo's own checker passes {"options": 1}.
    if ignored := [name for name in options or () if name not in (*known, "options")]:
        warnings.warn(
            f"reset ignores the options {ignored}. To change a setting, pass it when you make "
            "the environment, or assign env.unwrapped.scenario before the reset.",
            stacklevel=3,
        )
