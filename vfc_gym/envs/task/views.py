"""Each car's part of a slot of VFCTask-v0: its own task, and the choices for it."""

import numpy as np

from ...forms.cars import Cars
from .observations import masks_of
from .simulator import TaskSimulator


class TaskCars(Cars):
    """The cars that have a task act. All choose at once, from the waits at the slot's start."""

    reward_kinds, central_keys = ("team", "own"), ("car", "ran_on")

    def __init__(self, simulator: TaskSimulator, reward: str) -> None:
        super().__init__(simulator, reward)
        self.view_space, self.action_space = simulator.view_space, simulator.action_space

    def observe(self, simulator: TaskSimulator, central: np.ndarray) -> np.ndarray:
        views, has_tasks = simulator.car_views(), simulator.state.progress["arrived"] > 0
        self.is_acting = (simulator.loads["task_bits"] > 0) & has_tasks[:, None]
        self._masks = masks_of(views, len(simulator.state.menu))
        return views.reshape(self.is_acting.size, -1)

    def live_choices(self, simulator: TaskSimulator) -> np.ndarray:
        return self._masks.copy()
