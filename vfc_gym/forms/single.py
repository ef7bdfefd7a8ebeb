"""One environment, as `gym.make` gives it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from ..errors import unknown
from ..scenario.files import ScenarioSource
from .actions import checked_in
from .base import AnySimulator, Form, draw_seeds, warn_of_options
from .simulator import Obs, Outcome, row_of
from .time_limit import limit_of_make, with_length

if TYPE_CHECKING:
    from ..render import Renderer, Scene


class SingleEnv(Form[AnySimulator], gym.Env[Obs, np.ndarray]):
    """A batch of one road. A subclass names its simulator, and says how to draw a slot.

    Attributes:
        slot_reporter: From the slot just played (None at a reset) and its `info`, further keys
            for that. A wrapper sets it, since other wrappers may step or reset unseen below it.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 10}  # noqa: RUF012
    _spec: EnvSpec | None = None

    def __init__(
        self,
        scenario: ScenarioSource = None,
        render_mode: str | None = None,
        *,
        node_costs: bool = False,
        **settings: Any,
    ) -> None:
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode, self._node_costs = render_mode, node_costs
        self._open(scenario, settings, limit_of_make())
        self.observation_space: Any = self._simulator.observation_space
        self.action_space = self._simulator.action_space
        self._slot: Any = None
        self._slot_index = 0
        self.slot_reporter: Callable[[Any, dict[str, Any]], dict[str, Any]] | None = None
        self._renderer: Renderer | None = None

    @property
    def spec(self) -> EnvSpec | None:  # type: ignore[override]
        """Gymnasium's record of this environment, where wrappers look for the episode's length."""
        if self._spec is None or not self.simulator_type.steps_are_slots:
            return self._spec
        return with_length(self._spec, self.scenario.episode_slots)

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec

    @property
    def slot(self) -> Any:
        """The problem that the latest observation describes."""
        self._require_reset()
        if self._slot is None:
            self._slot = self._simulator.slot(0)
        return self._slot

    def action_masks(self) -> np.ndarray:
        """The discrete choices that exist now, flat. If each seat has its own, they are in turn."""
        return self._action_masks()[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Obs, dict[str, Any]]:
        """Start an episode. `info` has a step's keys, all 0. There are no `options`."""
        super().reset(seed=seed)
        warn_of_options(options)
        self._simulator = simulator = self._next_simulator
        self._slot, self._slot_index = None, 0
        simulator.start(simulator.all_envs, draw_seeds(self.np_random))
        if self.render_mode is not None:
            self._renderer = self._renderer or self._make_renderer(self.render_mode)
            self._renderer.begin(simulator.scenario, simulator.traffic.ring_m)
            self._renderer.update(self._scene(None))
        return self._observation(), self._info(simulator.blank_outcome(), None)

    def step(self, action: Any) -> tuple[Obs, float, bool, bool, dict[str, Any]]:
        """Play `action`, and move on to the next decision."""
        self._require_reset()
        return self._play(checked_in(self.action_space, action))

    def _play(self, action: np.ndarray) -> tuple[Obs, float, bool, bool, dict[str, Any]]:
        simulator, slots = self._simulator, self._simulator.scenario.episode_slots
        if simulator.terminates and self._slot_index >= slots:
            raise gym.error.ResetNeeded("The episode has ended; call reset().")
        if self._renderer is not None:
            self._renderer.update(self._scene(action))
        played, self._slot = self.slot_reporter and self.slot, None
        outcome, batch = simulator.step_and_observe(simulator.all_envs, action[None])
        info = self._info(outcome, played)
        reward = 0.0 - info[simulator.cost_key] / simulator.cost_unit  # never -0.0
        self._slot_index = simulator.clocks["slot_index"].item()
        ended, terminates = self._slot_index >= slots, simulator.terminates
        return row_of(batch, 0), reward, ended and terminates, ended and not terminates, info

    def render(self) -> Any:
        """The slot that was last decided, or after a reset the first: (544, 960, 3) RGB bytes.

        In "human" mode `reset` and `step` draw by themselves, and this returns None.
        """
        if self.render_mode is None:
            gym.logger.warn(
                'Nothing is drawn; pass render_mode="rgb_array" or "human" to gym.make.'
            )
            return None
        self._require_reset()
        return self._renderer and self._renderer.render()

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._renderer is not None:
            self._renderer.close()

    def _make_renderer(self, mode: str) -> "Renderer":
        """Import the picture here: Matplotlib is slow to load."""
        raise NotImplementedError

    def _scene(self, action: np.ndarray | None) -> "Scene":
        """The present slot as `action` decides it, or with None undecided."""
        raise NotImplementedError

    def _observation(self) -> Obs:
        return row_of(self._simulator.observe(), 0)

    def _info(self, outcome: Outcome, slot: Any) -> dict[str, Any]:
        info = dict(zip(outcome.scores.dtype.names or (), outcome.scores.item(), strict=True))
        if self._node_costs:
            info["node_cost_s"] = outcome.node_costs_s[0]
        return info | self.slot_reporter(slot, info) if self.slot_reporter else info
