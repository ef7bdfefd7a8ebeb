"""Held-out slots for the environments in which no action changes a later slot."""

from dataclasses import replace
from typing import Any

import gymnasium as gym

from ...training.held_out import HeldOut
from ...training.learner import HELD_OUT_SEED


class FirstSlots(HeldOut):
    """The first slots of many episodes: their mean delays, against VFC-v0's optimum."""

    episodes = 384

    def reference_s(self) -> float:
        scenario = replace(self.config.scenario, action_mode="full")
        envs: Any = gym.make_vec("VFC-v0", self.roads, scenario=scenario, threads=1)
        envs.reset(seed=HELD_OUT_SEED)
        return float(envs.optimal_mean_tpd_s().sum())

    def cost_s(self, policy: Any) -> float:
        observation, _ = self.envs.reset(seed=HELD_OUT_SEED)
        _, rewards, *_ = self.envs.step(policy.predict(observation)[0])
        return float(-rewards.sum())
