"""The fixed episodes on which a run is watched and its best weights are chosen."""

import inspect
from typing import Any

import gymnasium as gym
import numpy as np

from vfc_gym import solve_hindsight, vector_cars

from .config import RunConfig
from .learner import HELD_OUT_SEED, batch_size, shortened, vector_env


class HeldOut:
    """Episodes that neither training nor an evaluation ever draws, against their lower bounds.

    A subclass may count another cost, or measure against something else.
    """

    episodes = 6

    def __init__(self, config: RunConfig) -> None:
        self.config = shortened(config)
        self.roads = batch_size(config, self.episodes)
        self.envs = vector_env(self.config, self.roads)
        self._reference_s = self.reference_s()

    def gap(self, policy: Any) -> float:
        """The policy's summed cost over the summed reference, minus 1."""
        return self.cost_s(policy) / self._reference_s - 1 if self._reference_s > 0 else 0.0

    def reference_s(self) -> float:
        """The sum of the episodes' lower bounds."""
        env, total_s = gym.make(self.config.env, scenario=self.config.scenario), 0.0
        for number in range(self.roads):
            env.reset(seed=HELD_OUT_SEED + number)
            total_s += self.bound_s(env)
        return total_s

    def bound_s(self, env: Any) -> float:
        """The lower bound of the episode that `env` has just begun."""
        return solve_hindsight(env).lower_bound_s

    def cost_s(self, policy: Any) -> float:
        """The sum of `info["cost_s"]` over each road's first episode, however long it is."""
        envs, roads = self.envs, self.roads
        if getattr(policy, "is_per_car", False):
            envs = vector_cars(self.config.env, roads, scenario=self.config.scenario, threads=1)
        total_s = summed_cost_s(envs, policy, HELD_OUT_SEED)
        return total_s * (roads / envs.num_envs)  # each car reports its road's cost


def summed_cost_s(envs: Any, policy: Any, seed: int) -> float:
    """The sum of `info["cost_s"]` over the first episode of each row of a vector environment."""
    (observation, _), total_s = envs.reset(seed=seed), 0.0
    takes_masks = "action_masks" in inspect.signature(policy.predict).parameters
    takes_masks &= not isinstance(envs.single_action_space, gym.spaces.Box)
    is_running = np.ones(envs.num_envs, bool)
    while is_running.any():
        masks = {"action_masks": envs.action_masks()} if takes_masks else {}
        actions, _ = policy.predict(observation, **masks)
        observation, _, terminated, truncated, info = envs.step(actions)
        total_s += float(info["cost_s"][is_running].sum())
        is_running &= ~(terminated | truncated)
    return total_s
