"""The fixed slots on which a run is watched and its best weights are chosen."""

from dataclasses import replace

import gymnasium as gym

from ...policy import Policy
from ...training.config import RunConfig
from ...training.learner import HELD_OUT_SEED, batch_size, vector_env
from ..record import RECORD

_SLOTS = 384


class HeldOut:
    """The first slots of episodes that neither training nor an evaluation ever draws."""

    def __init__(self, config: RunConfig) -> None:
        self._envs = vector_env(config, batch_size(config, _SLOTS))
        scenario = replace(config.scenario, action_mode="full")
        reference = gym.make_vec(RECORD.id, self._envs.num_envs, scenario=scenario, threads=1)
        reference.reset(seed=HELD_OUT_SEED)
        self._optimum_s = float(reference.optimal_mean_tpd_s().sum())  # type: ignore[attr-defined]

    def gap(self, policy: Policy) -> float:
        """The policy's mean delay over VFC-v0's optimum, minus 1."""
        observation, _ = self._envs.reset(seed=HELD_OUT_SEED)
        _, rewards, *_ = self._envs.step(policy.predict(observation)[0])
        return float(-rewards.sum()) / self._optimum_s - 1 if self._optimum_s else 0.0
