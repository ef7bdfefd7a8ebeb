"""The single environment as the cars see it, so that a per-car policy is scored like any other."""

from typing import Any

import gymnasium as gym
import numpy as np

from vfc_gym.envs.task.observations import masks_of, view_space


class Cars(gym.Wrapper[Any, Any, Any, Any]):
    """A step is a slot. Observations and actions have a row for each car."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._choices, self._base = env.action_space.n - 1, env.unwrapped
        self.observation_space = view_space(self._choices)

    def reset(self, **arguments: Any) -> tuple[np.ndarray, dict[str, Any]]:
        _, info = self.env.reset(**arguments)
        return self._base.car_views(), info

    def step(self, actions: Any) -> Any:
        team_reward, tasks_left = 0.0, 1
        while tasks_left:
            task = self._base.task
            tasks_left = len(task.waiting.tasks) - 1 if task else 0
            _, reward, *rest = self.env.step(actions[task.car] if task else 0)
            team_reward += float(reward)
        return self._base.car_views(), team_reward, *rest

    def action_masks(self) -> np.ndarray:
        return masks_of(self._base.car_views(), self._choices)
