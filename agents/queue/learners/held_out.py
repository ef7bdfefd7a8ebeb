"""The fixed episodes on which a run is watched and its best weights are chosen."""

from dataclasses import replace

import gymnasium as gym

from vfc_gym import solve_hindsight

from ...policy import Policy
from ...training.config import RunConfig
from ...training.learner import HELD_OUT_SEED, batch_size, vector_env
from .base import shortened

_EPISODES = 6


class HeldOut:
    """Episodes that neither training nor an evaluation ever draws."""

    def __init__(self, config: RunConfig) -> None:
        config = replace(config, scenario=shortened(config))
        self._envs = vector_env(config, batch_size(config, _EPISODES))
        env, self._bound_s = gym.make(config.env, scenario=config.scenario), 0.0
        for number in range(self._envs.num_envs):
            env.reset(seed=HELD_OUT_SEED + number)
            self._bound_s += solve_hindsight(env).lower_bound_s

    def gap(self, policy: Policy) -> float:
        """The policy's summed cost over the summed bound, minus 1."""
        (observation, _), cost_s = self._envs.reset(seed=HELD_OUT_SEED), 0.0
        for _ in range(self._envs.scenario.episode_slots):
            observation, *_, info = self._envs.step(policy.predict(observation)[0])
            cost_s += float(info["cost_s"].sum())
        return cost_s / self._bound_s - 1 if self._bound_s > 0 else 0.0
