"""A native vector environment as a Stable-Baselines3 `VecEnv`."""

import time
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from vfc_gym import InputError, vector_cars
from vfc_gym.envs import ENVIRONMENTS

from ..record import record_of

_SINGLE_ONLY = ("render_mode", "vectorization_mode", "autoreset_mode", "wrappers")


class _Counting(gym.vector.VectorWrapper):
    """Sums each running episode, whoever resets it. Other attributes are the environment's."""

    def __init__(self, env: gym.vector.VectorEnv) -> None:
        super().__init__(env)
        self.returns, self.lengths = np.zeros(env.num_envs), np.zeros(env.num_envs, int)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        started = self.env.reset(seed=seed, options=options)
        self.restart(np.asarray((options or {}).get("reset_mask", True)))
        return started

    def restart(self, mask: np.ndarray) -> None:
        self.returns[mask] = self.lengths[mask] = 0

    def __getattr__(self, name: str) -> Any:
        if name == "env":  # while it is being unpickled
            raise AttributeError(name)
        return getattr(self.env, name)

    @property
    def scenario(self) -> Any:
        return self.env.scenario  # type: ignore[attr-defined]

    @scenario.setter
    def scenario(self, source: Any) -> None:
        self.env.scenario = source  # type: ignore[attr-defined]


class SB3VecEnv(VecEnv):
    """`num_envs` of the environment `env`; the other arguments are `gym.make_vec`'s.

    As SB3 expects, an episode restarts in its last step, with the `terminal_observation` and a
    `Monitor`'s `episode` in that step's info. All environments share one object, so attributes
    are shared too. With `per_car`, the environments are the cars of `vfc_gym.vector_cars`.
    """

    def __init__(
        self, num_envs: int, env: str | None = None, per_car: bool = False, **settings: Any
    ) -> None:
        env_id = env if env in ENVIRONMENTS else record_of(env).id
        for name in _SINGLE_ONLY:
            if (value := settings.pop(name, None)) is not None:
                raise InputError(
                    f"sb3_vec_env is one native batch, which takes no {name}={value!r}; use "
                    f"Stable-Baselines3's make_vec_env({env_id!r}, n_envs), whose env_kwargs "
                    "take render_mode and the scenario's fields."
                )
        make: Any = vector_cars if per_car else gym.make_vec
        envs = make(env_id, num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **settings)
        self.envs, self._roads, self._started = _Counting(envs), num_envs, time.time()
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        seeds = self._seeds[: self._roads]  # seed + i, whether or not there is one for each car
        observation, info = self.envs.reset(seed=seeds, options=self._options[0])
        self.reset_infos = self._split(info)
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        envs = self.envs
        observation, rewards, terminated, truncated, info = envs.step(self._actions)
        ended, infos = terminated | truncated, self._split(info)
        envs.returns += rewards
        envs.lengths += 1
        last_infos = self._split(info["final_info"]) if ended.any() else []
        for env in np.flatnonzero(ended):
            seconds = round(time.time() - self._started, 6)
            episode = {"r": round(envs.returns.item(env), 6), "l": envs.lengths.item(env)}
            self.reset_infos[env], infos[env] = infos[env], last_infos[env]
            infos[env]["episode"] = episode | {"t": seconds}
            infos[env]["terminal_observation"] = info["final_obs"][env]
        for env_info, is_cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            env_info["TimeLimit.truncated"] = is_cut
        envs.restart(ended)
        return observation, rewards.astype(np.float32), ended, infos  # type: ignore[return-value]

    @staticmethod
    def _split(info: dict[str, Any]) -> list[dict[str, Any]]:
        names = [name for name in info if not name.startswith(("_", "final_"))]
        columns = (info[name].tolist() if info[name].ndim == 1 else info[name] for name in names)
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "slot":
            slots = self.envs.slots
            return [slots[env] for env in self._get_indices(indices)]
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if attr_name != "scenario" or set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise InputError(
                f"Cannot set {attr_name} in this way; set the scenario of all the environments "
                "at once, or make a new sb3_vec_env."
            )
        self.envs.scenario = value

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise InputError(
                f"SB3VecEnv has no single environments to call {method_name} on; use .envs."
            )
        return list(self.envs.action_masks()[list(self._get_indices(indices))])

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
