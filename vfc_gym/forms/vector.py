"""Many environments stepped together in threaded kernels, as `gym.make_vec` gives them."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..errors import InputError, unknown
from ..kernels import KernelState, available_cores
from ..scenario.files import ScenarioSource
from ..scenario.rules import Count
from .actions import checked_in
from .base import AnySimulator, Form, draw_seeds, warn_of_options
from .simulator import Obs, Outcome, row_of


class NativeVectorEnv(Form[AnySimulator], KernelState, VectorEnv[Obs, np.ndarray, np.ndarray]):
    """Gives the results of `SyncVectorEnv` for the same seeds.

    That holds with any number of `threads` (by default one per core) and in any
    `autoreset_mode`. Other arguments are the single environment's.

    A subclass also names `VectorEnv` as a base, since skrl looks only at direct bases.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSource = None,
        threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        *,
        max_episode_steps: int | None = None,
        node_costs: bool = False,
        **settings: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError('To render, pass vectorization_mode="sync" or use gym.make.')
        self.autoreset_mode = autoreset_mode_of(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.num_envs = Count(1, 10**6)("num_envs", num_envs)
        threads = Count(1, 1024)("threads", available_cores() if threads is None else threads)
        self._time_limit = None
        if max_episode_steps not in (None, -1):
            self._time_limit = Count(1, 10**9)("max_episode_steps", max_episode_steps)
        self._open(scenario, settings, self._time_limit, self.num_envs, threads)
        self.single_observation_space = self._simulator.observation_space
        self.single_action_space = self._simulator.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._node_costs = node_costs
        self._rngs: dict[int, np.random.Generator] = {}
        self._ended = np.zeros(self.num_envs, bool)
        self._steps = np.zeros(self.num_envs, np.int64)

    @property
    def slots(self) -> list[Any]:
        """The problem that each environment's latest observation describes."""
        self._require_reset()
        return [self._simulator.slot(env) for env in range(self.num_envs)]

    def action_masks(self) -> np.ndarray:
        """Each environment's `action_masks()` as a row."""
        return self._action_masks()

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Obs, dict[str, Any]]:
        """Start episodes. Environment i gets `seed + i`, or `seed[i]` from a list.

        `options={"reset_mask": mask}` resets only some.
        """
        mask, seeds = np.ones(self.num_envs, bool), _each_seed(seed, self.num_envs)
        warn_of_options(options, "reset_mask")
        if options and "reset_mask" in options:
            self._require_reset()
            mask = np.asarray(options["reset_mask"])
            if mask.dtype != bool or mask.shape != (self.num_envs,):
                raise InputError(f"reset_mask must be a boolean array of shape {(self.num_envs,)}.")
        super().reset(seed=seeds[0])
        for env in np.flatnonzero(mask).tolist():
            if seeds[env] is not None or env not in self._rngs:
                self._rngs[env], _ = seeding.np_random(seeds[env])
        self._start_episodes(mask)
        return self._simulator.observe(), self._info(self._simulator.blank_outcome(), mask)

    def step(
        self, actions: np.ndarray
    ) -> tuple[Obs, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """Play one action per environment, (num_envs, action size), and move on."""
        self._require_reset()
        return self._play(checked_in(self.single_action_space, actions, (self.num_envs,)))

    def _play(
        self, actions: np.ndarray
    ) -> tuple[Obs, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        restarting = self._ended.copy()
        if restarting.any():
            if self.autoreset_mode is AutoresetMode.DISABLED:
                raise gym.error.ResetNeeded(
                    "An episode has ended; reset it with options['reset_mask']."
                )
            self._start_episodes(restarting)
        simulator = self._simulator
        outcome, observation = simulator.step_and_observe(np.flatnonzero(~restarting), actions)
        self._steps += ~restarting
        rewards = 0.0 - outcome.scores[simulator.cost_key] / simulator.cost_unit
        terminated, truncated = self._ends(~restarting)
        self._ended = terminated | truncated
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._ended.any():
            observation, info = self._restart_within_step(observation, outcome)
        else:
            info = self._info(outcome, np.ones(self.num_envs, bool))
        return observation, rewards, terminated, truncated, info

    def _ends(self, stepped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which episodes have terminated, and which are truncated."""
        simulator, played = self._simulator, self._simulator.clocks["slot_index"]
        is_over = stepped & (played >= simulator.scenario.episode_slots)
        truncated = is_over & (not simulator.terminates)
        if self._time_limit is not None:
            truncated |= self._steps >= self._time_limit
        return is_over & simulator.terminates, truncated

    def _restart_within_step(self, last: Obs, outcome: Outcome) -> tuple[Obs, dict[str, Any]]:
        ended, final_obs = self._ended.copy(), np.full(self.num_envs, None, object)
        for env in np.flatnonzero(ended).tolist():
            final_obs[env] = row_of(last, env)
        final = {"final_obs": final_obs, "final_info": self._info(outcome, ended)}
        final |= {f"_{name}": ended.copy() for name in final}
        for table in outcome:
            table[ended] = 0
        self._start_episodes(ended)
        return self._simulator.observe(), self._info(outcome, np.ones_like(ended)) | final

    def _start_episodes(self, mask: np.ndarray) -> None:
        if self._next_simulator is not self._simulator and mask.any() and not mask.all():
            raise InputError(
                "A new scenario applies to all environments at once, but only some episodes "
                "start here; call reset() without a reset_mask after you assign it."
            )
        if envs := np.flatnonzero(mask).tolist():
            self._simulator = self._next_simulator
            seeds = np.array([draw_seeds(self._rngs[env]) for env in envs])
            self._simulator.start(np.array(envs), seeds)
            self._ended[envs], self._steps[envs] = False, 0

    def _info(self, outcome: Outcome, mask: np.ndarray) -> dict[str, Any]:
        """Gymnasium's vector layout: an array per key, and under `_key` who reported it."""
        info = {name: outcome.scores[name] * mask for name in outcome.scores.dtype.names or ()}
        if self._node_costs:
            info["node_cost_s"] = outcome.node_costs_s * mask[:, None]
        return info | {f"_{name}": mask.copy() for name in info}


def autoreset_mode_of(given: AutoresetMode | str) -> AutoresetMode:
    """The mode, given as itself or by its name."""
    modes = [mode.value for mode in AutoresetMode]
    if not isinstance(given, AutoresetMode) and given not in modes:
        raise unknown("autoreset_mode", given, modes)
    return AutoresetMode(given)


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
