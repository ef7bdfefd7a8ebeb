"""Many VFC-v0 environments, stepped together in threaded kernels."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ...errors import InputError, unknown
from ...jit import KernelState, available_cores
from ...scenario import make_scenario
from ...scenario.files import ScenarioSource
from ...scenario.rules import Count
from .actions import checked_action
from .delays import SCORE
from .optimum import batch_optimum_s
from .simulator import Simulator
from .single import Obs, single_spaces
from .slot import Slot


class VFCVectorEnv(KernelState, VectorEnv[Obs, np.ndarray, np.ndarray]):
    """What `gym.make_vec("VFC-v0", num_envs=n)` returns.

    It gives the results of `SyncVectorEnv` for the same seeds, with any number of `threads`
    (by default one per core) and in any `autoreset_mode`. Other arguments are `VFCEnv`'s.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSource = None,
        threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        **settings: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError('To render, pass vectorization_mode="sync" or use gym.make.')
        modes = [mode.value for mode in AutoresetMode]
        if not isinstance(autoreset_mode, AutoresetMode) and autoreset_mode not in modes:
            raise unknown("autoreset_mode", autoreset_mode, modes)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.num_envs = Count(1, 10**6)("num_envs", num_envs)
        self.scenario = make_scenario(scenario, **settings)
        threads = Count(1, 1024)("threads", available_cores() if threads is None else threads)
        self._simulator = Simulator(self.scenario, self.num_envs, threads)
        self.single_observation_space, self.single_action_space = single_spaces(
            self._simulator.seats, self.scenario.link_places, self.scenario.action_mode
        )
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._rngs: dict[int, np.random.Generator] = {}
        self._ended = np.zeros(self.num_envs, bool)

    @property
    def slots(self) -> list[Slot]:
        """The problem that each environment's latest observation describes."""
        self._require_reset()
        return [self._simulator.slot(env) for env in range(self.num_envs)]

    def optimal_mean_tpd_s(self) -> np.ndarray:
        """The optimum of each present slot without the deadline, (num_envs,); 0 with no task."""
        self._require_reset()
        simulator = self._simulator
        return batch_optimum_s(simulator.loads, simulator.places, simulator.threads)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Obs, dict[str, Any]]:
        """Start episodes. Environment i gets `seed + i`, or `seed[i]` from a list.

        `options={"reset_mask": mask}` resets only some.
        """
        envs = self._simulator.all_envs
        seeds = _each_seed(seed, self.num_envs)
        if options and "reset_mask" in options:
            self._require_reset()
            mask = np.asarray(options["reset_mask"])
            if mask.dtype != bool or mask.shape != envs.shape:
                raise InputError(f"reset_mask must be a boolean array of shape {envs.shape}.")
            envs = envs[mask]
        for env in envs.tolist():
            if seeds[env] is not None or env not in self._rngs:
                self._rngs[env], _ = seeding.np_random(seeds[env])
        self._start_episodes(envs)
        self._simulator.draw_slots(envs)
        return self._simulator.observe()._asdict(), {}

    def step(
        self, actions: np.ndarray
    ) -> tuple[Obs, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """Score one action per environment, (num_envs, action size), and move on."""
        self._require_reset()
        simulator, stepping = self._simulator, ~self._ended
        actions = checked_action(actions, self.action_space.shape or ())
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise gym.error.ResetNeeded(
                "An episode has ended; reset it with options['reset_mask']."
            )
        envs = np.flatnonzero(stepping)
        scores = simulator.score(envs, actions)
        simulator.advance(envs)
        self._start_episodes(np.flatnonzero(self._ended))
        simulator.draw_slots(simulator.all_envs)
        truncated = simulator.clocks["slot_index"] >= self.scenario.episode_slots
        self._ended = truncated.copy()
        observation = simulator.observe()._asdict()
        info = _batch_info(scores, stepping)
        if self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            info = _batch_info(scores, ~truncated) | _final_info(observation, scores, truncated)
            observation, _ = self.reset(options={"reset_mask": truncated})
        return observation, 0.0 - scores["mean_tpd_s"], np.zeros_like(truncated), truncated, info

    def _start_episodes(self, envs: np.ndarray) -> None:
        for env in envs.tolist():
            self._simulator.start_episode(env, self._rngs[env])
        self._ended[envs] = False

    def _require_reset(self) -> None:
        if not self._simulator.is_ready:
            raise gym.error.ResetNeeded("Call envs.reset() first.")


def _each_seed(seed: Any, num_envs: int) -> list[int | None]:
    if seed is None:
        return [None] * num_envs
    is_list = isinstance(seed, Sequence) or np.ndim(seed) == 1
    given = list(seed) if is_list else [seed]
    if not all(one is None or (isinstance(one, int | np.integer) and one >= 0) for one in given):
        raise InputError(f"seed must be a whole number from 0, or a list of such, not {seed!r}.")
    if not is_list:
        return list(range(int(seed), int(seed) + num_envs))
    if len(given) != num_envs:
        raise InputError(f"seed must be a number or a list of {num_envs}, not of {len(given)}.")
    return [None if one is None else int(one) for one in given]


def _batch_info(scores: np.ndarray, mask: np.ndarray) -> dict[str, Any]:
    """Gymnasium's vector layout: an array per key, and under `_key` who reported it."""
    info = {}
    if mask.any():
        for name in SCORE.names or ():
            info[name], info[f"_{name}"] = scores[name] * mask, mask.copy()
    return info


def _final_info(observation: Obs, scores: np.ndarray, ended: np.ndarray) -> dict[str, Any]:
    final_obs = np.full(len(ended), None, object)
    for env in np.flatnonzero(ended):
        final_obs[env] = {name: values[env] for name, values in observation.items()}
    return {
        "final_obs": final_obs,
        "_final_obs": ended.copy(),
        "final_info": _batch_info(scores, ended),
        "_final_info": ended.copy(),
    }
