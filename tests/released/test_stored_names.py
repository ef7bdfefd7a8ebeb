"""Stored things that name our modules: Stable-Baselines3's model.zip, and Gymnasium's EnvSpec."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from stable_baselines3 import PPO, SAC

import vfc_gym  # noqa: F401

STORED = Path(__file__).parent / "stored" / "format-1"
REWARDS = json.loads((STORED / "specs" / "rewards.json").read_text("utf-8"))


@pytest.mark.filterwarnings("error:Could not deserialize")
@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_a_model_acts_as_it_did(algorithm):
    name = algorithm.__name__.lower()
    model = algorithm.load(STORED / "models" / f"{name}.zip")
    observation, _ = gym.make("VFC-v0", num_vehicles=8, rf_subchannels=2).reset(seed=1)
    released = json.loads((STORED / "models" / "actions.json").read_text("utf-8"))[name]
    assert model.predict(observation, deterministic=True)[0] == pytest.approx(released, abs=1e-4)


@pytest.mark.parametrize("name", REWARDS)
def test_a_spec_makes_the_environment_that_it_did(name):
    spec = EnvSpec.from_json((STORED / "specs" / f"{name}.json").read_text("utf-8"))
    env = gym.make_vec(spec) if name == "vector" else gym.make(spec)
    env.reset(seed=0)
    _, reward, _, _, info = env.step(np.zeros(env.action_space.shape, np.float32))
    assert reward == pytest.approx(REWARDS[name], rel=1e-5)
    assert ("gap" in info) == (name == "wrapped")
