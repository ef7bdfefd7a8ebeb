"""VFCTask-v0 with every car as an agent."""

from typing import Any

import numpy as np
from pettingzoo import ParallelEnv

from ...forms.per_car import PerCarEnv
from .episode import Episode
from .single import VFCTaskEnv
from .views import TaskCars


class VFCTaskParallelEnv(PerCarEnv, ParallelEnv):
    """VFCTask-v0 in which each car places its own task, without knowing what the others choose.

    A step is a slot. All cars choose at once, from the waits at the slot's start. Their tasks are
    then served in the order in which the single form would decide them. Slots without any task
    are skipped.

    ## Observation space
    A flat `Box`: the single form's observation without its last entries, which describe the whole
    road. A car without a task sees zeros.

    ## Action space
    The single form's `Discrete`. A car's `info` has its "action_mask". The action of a car without
    a task is ignored, and may be left out.

    ## Rewards
    In seconds. "team": minus the cost of all the slot's tasks. "own": minus that of the car's own.

    ## Arguments
    `reward`: one of the above. The others are VFCTask-v0's.
    """

    metadata = VFCTaskEnv.metadata | {"name": "vfc_task_parallel_v0", "is_parallelizable": True}
    env_type, cars_type = VFCTaskEnv, TaskCars
    _env: VFCTaskEnv

    def episode(self) -> Episode:
        """The tasks and choices of the whole present episode, past and future."""
        return self._env.episode()

    def split_episode(self, actions: np.ndarray) -> list[dict[str, Any]]:
        """The cars' actions in each step, for a choice for each task of the present episode."""
        episode = self.episode()
        steps: dict[int, dict[str, int]] = {}
        cars: Any = episode.cars
        for tick, car, action in zip(episode.tasks["arrival_ticks"], cars, actions, strict=False):
            step = steps.setdefault(tick, dict.fromkeys(self.possible_agents, 0))
            step[self.possible_agents[car]] = int(action)
        return list(steps.values()) or [dict.fromkeys(self.possible_agents, 0)]
