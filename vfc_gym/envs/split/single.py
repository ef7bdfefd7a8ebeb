"""VFC-v0."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from ...forms.observations import space_of
from ...forms.single import SingleEnv
from . import actions
from .decision import Decision, to_shares
from .observations import layout
from .simulator import SplitSimulator
from .slot import Slot

if TYPE_CHECKING:
    from ...render import Renderer, Scene


class VFCEnv(SingleEnv[SplitSimulator]):
    """Cars split computing tasks between their own CPU and idle cars, over light and radio.

    There are N vehicles, each with P = `rf_subchannels` + 1 link places. In a slot, a task
    vehicle (TV) has a task and a service vehicle (SV) is idle.

    ## Action space
    `Box(-1, 1, (N · (1 + 2P),))`: per vehicle a local weight, P partition weights and P CPU
    weights, with links in order of falling rate. With `action_mode="allocation"` only the
    CPU weights, and the best partition follows. Entries of idle vehicles and empty places
    are ignored, and entries outside the box are clipped. See `encode` and `decode`.
    With `"discrete"`, a `MultiDiscrete` picks one helper or none for each task.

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
    `node_costs`: also report each seat's own delay, as `info["node_cost_s"]`.
    """

    simulator_type = SplitSimulator

    def slot_after(self, action: np.ndarray) -> Slot:
        """The present slot with the links that `action` is played on; here no action moves them."""
        return self.slot

    def encode(self, decision: Decision) -> np.ndarray:
        """The action that plays `decision` in the present slot."""
        return actions.encode(self.slot, decision, self.scenario.action_mode)

    def decode(self, action: np.ndarray) -> Decision:
        """The decision that `action` stands for in the present slot."""
        return actions.decode(self.slot, action, self.scenario.action_mode)

    def _make_renderer(self, mode: str) -> "Renderer":
        from ...render import Renderer
        from .picture import SplitPicture

        return Renderer(SplitPicture, mode, self.metadata["render_fps"])

    def _scene(self, action: np.ndarray | None) -> "Scene":
        from .scene import make_scene

        slot = self.slot if action is None else self.slot_after(action)
        shares = None if action is None else to_shares(slot.problem, self.decode(action))[0]
        return make_scene(self._slot_index, self._simulator.traffic.poses[0], slot, shares)


def single_spaces(seats: int, link_places: int, action_mode: str) -> tuple[gym.Space[Any], ...]:
    """The observation and action spaces of one VFC-v0 environment."""
    observation_space = space_of(layout(seats, link_places))
    return observation_space, actions.action_space(seats, link_places, action_mode)
