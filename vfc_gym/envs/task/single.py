"""VFCTask-v0."""

from typing import TYPE_CHECKING

import numpy as np

from ...forms.single import SingleEnv
from .episode import Episode
from .recording import record_episode
from .simulator import TaskSimulator
from .task import Task

if TYPE_CHECKING:
    from ...render import Renderer, Scene


class VFCTaskEnv(SingleEnv[TaskSimulator]):
    """Cars send each whole task to one place, so that it is done before its deadline.

    A step decides one task. Each CPU serves its tasks in the order in which they were assigned,
    and refuses one that would miss its deadline.

    ## Action space
    `Discrete(7)` by default. The choices are the car's own CPU at each of its speeds, its fastest
    helpers, its nearest servers at each sending power, the cloud if there is one, and last drop.
    A choice that does not exist runs as choice 0, and `action_masks()` tells which exist.

    ## Observation space
    One flat `Box`, whose size does not depend on the number of cars. For each choice it has the
    times for sending and computing, the waits, the delay that they add up to, whether that meets
    the deadline, and the cost. Then come the task, the number of tasks left in the slot, and the
    mean waits on the road. `task` holds the same task in SI units.

    ## Rewards
    Minus the task's cost in seconds. That is its delay times its priority, plus its weighted
    energy and any `extra_cost`. A missed task costs its priority times `drop_penalty_s`.
    `vfc_gym.solve_hindsight` bounds an episode's cost from below.

    ## Starting state
    The first task of the episode, with all queues empty.

    ## Episode end
    Truncated after the last task of `episode_slots` slots. Slots without a task are skipped, and
    an episode without any is one step of reward 0.

    ## Arguments
    The fields of `Scenario` that the manual lists for this environment.
    """

    simulator_type = TaskSimulator

    @property
    def task(self) -> Task | None:
        """The task that the next step decides, or None in an episode that has none."""
        return self.slot

    @property
    def server_positions_m(self) -> np.ndarray:
        """Each server's (x, y), (S, 2)."""
        return self._simulator.servers_m.copy()

    def car_views(self) -> np.ndarray:
        """Each car's view of its undecided task, as in the per-car form: (N, size)."""
        self._require_reset()
        return self._simulator.car_views()[0]

    def episode(self) -> Episode:
        """The tasks and choices of the whole present episode, past and future."""
        self._require_reset()
        return record_episode(self._simulator)

    def _make_renderer(self, mode: str) -> "Renderer":
        from ...render import Renderer
        from .picture import TaskPicture

        return Renderer(TaskPicture, mode, self.metadata["render_fps"])

    def _scene(self, action: np.ndarray | None) -> "Scene":
        from .scene import make_scene

        return make_scene(self._simulator, action)
