"""VFCQueue-v0."""

from typing import TYPE_CHECKING

import numpy as np

from ...forms.single import SingleEnv
from . import actions
from .decision import QueueDecision
from .episode import Episode
from .recording import record_episode
from .simulator import QueueSimulator

if TYPE_CHECKING:
    from ...render import Renderer, Scene


class VFCQueueEnv(SingleEnv[QueueSimulator]):
    """Cars with bursts of tasks choose how fast to compute, and what to send to cars and servers.

    There are M nodes: N cars and then the edge servers. A car has P = `rf_subchannels` + 1 link
    places, as in VFC-v0, and an uplink. Work that is not done waits in its node's backlog.

    ## Action space
    `Box(-1, 1, (N · (P + 2),))`: per car a CPU speed, and how much to send over each place and
    the uplink. See `encode` and `decode`. With `action_mode="discrete"`, a `MultiDiscrete`
    picks one of 5 speeds, and one place or none.

    ## Observation space
    A `Dict` of flat boxes: per car `task_mask` and `arrival`; per node `node_mask`, `backlog`
    and `cpu_speed`; per place `link_mask`, `link_target` and `link_rate`; and `time_left` and
    the cost's `constants`. `slot` holds the same in SI units.

    ## Rewards
    Minus the slot's cost of waiting, energy and drops, over the mean number of tasks in a slot:
    seconds for each task. `vfc_gym.solve_hindsight` bounds an episode's cost from below.

    ## Starting state
    As in VFC-v0, with empty backlogs.

    ## Episode end
    Terminated after `episode_slots` slots. The last one also pays for all that is left undone.

    ## Arguments
    As in VFC-v0, and the fields of `QueueScenario`.
    """

    simulator_type = QueueSimulator

    @property
    def server_positions_m(self) -> np.ndarray:
        """Each server's (x, y), (M - N, 2)."""
        return self._simulator.servers_m.copy()

    def encode(self, decision: QueueDecision) -> np.ndarray:
        """The action that plays `decision`; in "discrete" mode, the nearest to it."""
        return actions.encode(self.slot, decision, self.scenario.action_mode)

    def decode(self, action: np.ndarray) -> QueueDecision:
        """The decision that `action` stands for."""
        return actions.decode(self.slot, action, self.scenario.action_mode)

    def episode(self) -> Episode:
        """The tasks and links of the whole present episode, past and future."""
        self._require_reset()
        return record_episode(self._simulator)

    def _make_renderer(self, mode: str) -> "Renderer":
        from ...render import Renderer
        from .picture import QueuePicture

        return Renderer(QueuePicture, mode, self.metadata["render_fps"])

    def _scene(self, action: np.ndarray | None) -> "Scene":
        from .scene import make_scene

        decision = None if action is None else self.decode(action)
        return make_scene(self._simulator, self.slot, decision)
