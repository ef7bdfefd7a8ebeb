"""The native vector environment as a Stable-Baselines3 `VecEnv`."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from vfc_gym import InputError, Scenario
from vfc_gym.envs.split.delays import SCORE
from vfc_gym.envs.split.vector import VFCVectorEnv

from .learner import slots_per_batch


class SB3VecEnv(VecEnv):
    """`num_envs` VFC-v0 environments for Stable-Baselines3; other arguments are `gym.make_vec`'s.

    As SB3 expects, an episode restarts in its last step, with the `terminal_observation` in
    that step's info. All environments share one object, so attributes are shared too.
    """

    def __init__(self, num_envs: int, **settings: Any) -> None:
        self.envs = VFCVectorEnv(num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **settings)
        super().__init__(
            num_envs, self.envs.single_observation_space, self.envs.single_action_space
        )

    def reset(self) -> dict[str, np.ndarray]:
        observation, _ = self.envs.reset(seed=self._seeds)
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observation, rewards, _, truncated, info = self.envs.step(self._actions)
        # The environments start together and their episodes are equally long.
        scores, names = info.get("final_info", info), SCORE.names or ()
        rows = zip(*(scores[name].tolist() for name in names), strict=True)
        infos = [dict(zip(names, row, strict=True)) for row in rows]
        for env, env_info in enumerate(infos):
            env_info["TimeLimit.truncated"] = bool(truncated[env])
            if truncated[env]:
                env_info["terminal_observation"] = info["final_obs"][env]
        return observation, rewards.astype(np.float32), truncated, infos

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "slot":
            slots = self.envs.slots
            return [slots[env] for env in self._get_indices(indices)]
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(f"Cannot set {attr_name} on a running SB3VecEnv; make a new one.")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise InputError(
            f"SB3VecEnv has no single environments to call {method_name} on; use .envs."
        )

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def training_envs(scenario: Scenario, default_slots: int) -> SB3VecEnv:
    """Environments for one batch of training. One thread: the network takes most of the time."""
    seats = VFCVectorEnv(scenario=scenario).single_observation_space["task_mask"].shape[0]  # type: ignore[index]
    return SB3VecEnv(slots_per_batch(seats, default_slots), scenario=scenario, threads=1)
