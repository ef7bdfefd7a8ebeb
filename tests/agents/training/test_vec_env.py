import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv

import vfc_agents


def test_matches_sb3s_own_vec_env_across_episode_ends():
    ours = vfc_agents.sb3_vec_env(3, episode_slots=2)
    theirs = DummyVecEnv([lambda: gym.make("VFC-v0", episode_slots=2)] * 3)
    ours.seed(7)
    theirs.seed(7)
    np.testing.assert_equal(ours.reset(), dict(theirs.reset()))
    for step, actions in enumerate(np.random.default_rng(0).uniform(-1, 1, (5, 3, 760))):
        observation, *rest = ours.step(actions)
        expected_observation, *expected = theirs.step(actions)
        np.testing.assert_equal([observation, *rest], [dict(expected_observation), *expected])
        assert ("terminal_observation" in rest[-1][0]) == (step % 2 == 1)
