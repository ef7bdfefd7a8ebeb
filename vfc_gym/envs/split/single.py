"""VFC-v0."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from ...errors import InputError, unknown
from ...scenario import make_scenario
from ...scenario.files import ScenarioSource
from . import actions
from .decision import Decision, to_shares
from .delays import SCORE
from .observations import Observation, observation_space
from .simulator import Simulator
from .slot import Slot

if TYPE_CHECKING:
    from ...render import Renderer

Obs = dict[str, np.ndarray]


class VFCEnv(gym.Env[Obs, np.ndarray]):
    """Cars split computing tasks between their own CPU and idle cars, over light and radio.

    There are N vehicles, each with P = `rf_subchannels` + 1 link places. In a slot, a task
    vehicle (TV) has a task and a service vehicle (SV) is idle.

    ## Action space
    `Box(-1, 1, (N · (1 + 2P),))`: per vehicle a local weight, P partition weights and P CPU
    weights, with links in order of falling rate. With `action_mode="allocation"` only the
    CPU weights, and the best partition follows. Entries of idle vehicles and empty places
    are ignored, and entries outside the box are clipped. See `encode` and `decode`.

    ## Observation space
    A `Dict` of flat boxes: per vehicle `task_mask`, `service_mask`, `task_size`, `intensity`
    and `cpu_speed`; per link place `link_mask`, `link_target`, `vlc_rate` and `rf_rate`; and
    `deadline`. `slot` holds the same in SI units.

    ## Rewards
    Minus the slot's mean task processing delay in seconds, or 0 if it has no task. A task
    counts for at most 10 × its local time. Actions do not change later slots: use γ = 0.

    ## Starting state
    Cars are placed at random on a ring road, or a trace starts at a random time.

    ## Episode end
    Truncated after `episode_slots` slots; never terminated.

    ## Arguments
    `scenario`: a `Scenario` or the path of a TOML file. Any field of `Scenario` overrides it.
    `render_mode`: "rgb_array" or "human". A frame shows the slot that was last decided.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self, scenario: ScenarioSource = None, render_mode: str | None = None, **settings: Any
    ) -> None:
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.scenario = make_scenario(scenario, **settings)
        self._simulator = Simulator(self.scenario)
        self.observation_space, self.action_space = self._make_spaces(self._simulator.seats)
        self._slot: Slot | None = None
        self._slots_left = 0
        self._renderer: Renderer | None = None
        if render_mode is not None:
            from ... import render  # Matplotlib is slow to import

            ring_m, fps = self._simulator.traffic.ring_m, self.metadata["render_fps"]
            self._renderer = render.Renderer(self.scenario, ring_m, render_mode, fps)

    def _make_spaces(self, seats: int) -> tuple[gym.Space[Any], gym.Space[Any]]:
        return single_spaces(seats, self.scenario.link_places, self.scenario.action_mode)

    @property
    def slot(self) -> Slot:
        """The problem that the latest observation describes."""
        self._require_reset()
        if self._slot is None:
            self._slot = self._simulator.slot(0)
        return self._slot

    def slot_after(self, action: np.ndarray) -> Slot:
        """The present slot with the links that `action` is played on; here no action moves them."""
        return self.slot

    def encode(self, decision: Decision) -> np.ndarray:
        """The action that plays `decision` in the present slot."""
        return actions.encode(self.slot, decision, self.scenario.action_mode)

    def decode(self, action: np.ndarray) -> Decision:
        """The decision that `action` stands for in the present slot."""
        return actions.decode(self.slot, action, self.scenario.action_mode)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Obs, dict[str, Any]]:
        """Start an episode. There are no `options`: settings go to `gym.make`."""
        super().reset(seed=seed)
        self._simulator.start_episode(0, self.np_random)
        self._slots_left = self.scenario.episode_slots
        observation = self._next_observation()
        if self._renderer is not None:
            self._renderer.update(0, self._simulator.traffic.poses[0], self.slot, None)
        return observation, {}

    def step(self, action: np.ndarray) -> tuple[Obs, float, bool, bool, dict[str, Any]]:
        """Score `action` in the present slot and move on to the next."""
        self._require_reset()
        info = self._score(actions.checked_action(action, self.action_space.shape or ()))
        if self._renderer is not None:
            slot = self.slot_after(action)
            slot_index = self.scenario.episode_slots - self._slots_left
            shares, _ = to_shares(slot.problem, self.decode(action))
            self._renderer.update(slot_index, self._simulator.traffic.poses[0], slot, shares)
        self._simulator.advance(self._simulator.all_envs)
        self._slots_left -= 1
        reward = 0.0 - info["mean_tpd_s"]  # never -0.0
        return self._next_observation(), reward, False, self._slots_left <= 0, info

    def render(self) -> Any:
        """The slot that was last decided, or after a reset the first: (544, 960, 3) RGB bytes.

        In "human" mode `reset` and `step` draw by themselves, and this returns None.
        """
        if self._renderer is None:
            gym.logger.warn(
                'Nothing is drawn; pass render_mode="rgb_array" or "human" to gym.make.'
            )
            return None
        self._require_reset()
        return self._renderer.render()

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._renderer is not None:
            self._renderer.close()

    def _score(self, action: np.ndarray) -> dict[str, Any]:
        score = self._simulator.score(self._simulator.all_envs, action[None])
        return dict(zip(SCORE.names or (), score.item(), strict=True))

    def _next_observation(self) -> Obs:
        self._slot = None
        self._simulator.draw_slots(self._simulator.all_envs)
        batch = self._simulator.observe()
        return {name: values[0] for name, values in zip(Observation._fields, batch, strict=True)}

    def _require_reset(self) -> None:
        if not self._simulator.is_ready:
            raise gym.error.ResetNeeded("Call env.reset() first.")


def single_spaces(
    seats: int, link_places: int, action_mode: str
) -> tuple[gym.spaces.Dict, gym.spaces.Box]:
    """The observation and action spaces of one VFC-v0 environment."""
    if action_mode == "radio":
        raise InputError('action_mode "radio" belongs to VFCJoint-v0; use "full" or "allocation".')
    size = seats * actions.row_width(link_places, action_mode)
    return observation_space(seats, link_places), gym.spaces.Box(-1, 1, (size,), np.float32)
