"""Wrappers that show a single environment to a model of another form."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from vfc_gym import InputError


class Cars(gym.Wrapper[Any, Any, Any, Any]):
    """Observations and actions have a row for each car. The spaces are those of one row."""

    def __init__(
        self, env: gym.Env[Any, Any], view_space: Any, action_size: int, views: Callable[[Any], Any]
    ) -> None:
        """`views` makes the `Views` of a slot, as in the per-car form."""
        super().__init__(env)
        self._make_views, self.observation_space = views, view_space
        choices = getattr(env.action_space, "nvec", None)
        box = gym.spaces.Box(-1, 1, (action_size,), np.float32)
        self.action_space = box if choices is None else gym.spaces.Discrete(choices[0])

    def reset(self, **arguments: Any) -> tuple[np.ndarray, dict[str, Any]]:
        central, info = self.env.reset(**arguments)
        return self._observe(central), info

    def step(self, actions: list[Any]) -> Any:
        shape = self.action_space.shape
        for car, action in enumerate(actions):
            if np.shape(action) != shape:
                raise InputError(f"Car {car}'s action has shape {np.shape(action)}, not {shape}.")
        stacked = np.array(actions)
        central, *rest = self.env.step(self._views.join_actions(stacked) if shape else stacked)
        return self._observe(central), *rest

    def _observe(self, central: dict[str, np.ndarray]) -> np.ndarray:
        self._views = self._make_views(self.get_wrapper_attr("slot"))
        return self._views.split_observation(central)


class FromVecEnv(gym.Wrapper[Any, Any, Any, Any]):
    """One of Stable-Baselines3's wrappers, such as `VecFrameStack`, around a single environment."""

    def __init__(self, env: gym.Env[Any, Any], wrapper: Callable[[Any], Any]) -> None:
        from stable_baselines3.common.vec_env import DummyVecEnv, unwrap_vec_normalize

        super().__init__(env)
        self._batch = batch = wrapper(DummyVecEnv([lambda: env]))
        if unwrap_vec_normalize(batch) is not None:
            raise InputError("Give VecNormalize as normalizer=, not among the wrappers.")
        self.observation_space, self.action_space = batch.observation_space, batch.action_space

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        return first_of(self._batch.reset()), {}

    def step(self, action: Any) -> Any:
        observations, rewards, dones, infos = self._batch.step(np.array([action]))
        return first_of(observations), rewards[0], dones[0], False, infos[0]


def first_of(batch: Any) -> Any:
    """The first observation of a batch."""
    return {key: rows[0] for key, rows in batch.items()} if isinstance(batch, dict) else batch[0]
