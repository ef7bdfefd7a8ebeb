"""Stored things that name our modules: model.zip, Gymnasium's EnvSpec, and pickles."""

import json
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from stable_baselines3 import PPO, SAC

import vfc_gym
from tests.released.test_rollouts import fixed_action

STORED = Path(__file__).parent / "stored" / "format-1"
REWARDS = json.loads((STORED / "specs" / "rewards.json").read_text("utf-8"))
SECOND = STORED.with_name("fce025e")
SECOND_REWARDS = json.loads((SECOND / "specs" / "rewards.json").read_text("utf-8"))


def first_reward(env):
    env.reset(seed=0)
    return env.step(fixed_action(env.action_space, 0))[1]


def unpickled(name):
    return pickle.loads((SECOND / "pickles" / f"{name}.pickle").read_bytes())


def test_a_former_name_may_be_the_first_that_a_process_imports():
    code = "import pickle; print(pickle.loads(b'cvfc_gym.slots.slot\\nSlot\\n.').__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "Slot\n"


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


@pytest.mark.parametrize("file", SECOND_REWARDS)
def test_a_spec_of_fce025e_makes_the_environment_that_it_did(file):
    spec = EnvSpec.from_json((SECOND / "specs" / file).read_text("utf-8"))
    env = gym.make_vec(spec) if "vector" in file else gym.make(spec)
    assert first_reward(env) == pytest.approx(SECOND_REWARDS[file], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "reward", "cycles_per_bit", "doubled_road_m"),
    [
        ("scenario", -0.051335154, 650, 180),
        ("queue-scenario", -0.051532980, 650, 180),
        ("set-scenario", -0.049403701, 200, 90),
    ],
)
def test_a_pickled_scenario_knows_what_was_left_out(name, reward, cycles_per_bit, doubled_road_m):
    scenario = unpickled(name)
    env = gym.make("VFCQueue-v0", scenario=scenario)
    assert isinstance(scenario, vfc_gym.Scenario)
    assert first_reward(env) == pytest.approx(reward, rel=1e-5)
    assert env.unwrapped.scenario.cycles_per_bit == cycles_per_bit
    assert replace(scenario, num_vehicles=24).road_length_m == doubled_road_m


def test_a_pickled_slot_has_its_pickled_optimum():
    slot, optimum = unpickled("slot")
    assert vfc_gym.solve_optimum(slot).mean_tpd_s == pytest.approx(optimum.mean_tpd_s, rel=1e-5)
    delays_s = vfc_gym.task_delays(slot, optimum.decision)
    assert np.mean(delays_s) == pytest.approx(optimum.mean_tpd_s, rel=1e-5)


def test_a_pickled_plan_costs_what_it_did():
    slot, decision, hindsight = unpickled("queue-slot")
    env = gym.make("VFCQueue-v0", num_vehicles=8, rf_subchannels=2, episode_slots=3)
    env.reset(seed=1)
    assert slot.backlog_bits == pytest.approx(env.unwrapped.slot.backlog_bits)
    assert env.unwrapped.encode(decision) == pytest.approx(hindsight.actions[0], abs=1e-6)
    cost_s = sum(env.step(action)[4]["cost_s"] for action in hindsight.actions)
    assert cost_s == pytest.approx(hindsight.cost_s, rel=1e-5)
