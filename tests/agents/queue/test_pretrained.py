import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import vfc_agents
import vfc_gym
from vfc_agents.queue.agent import PRETRAINED

ENV = "VFCQueue-v0"
TRACE = Path(__file__).parents[3] / "examples" / "traces" / "highway.fcd.xml.gz"


def costs_s(name, episodes, **fields):
    env, policy = gym.make(ENV, **fields).unwrapped, vfc_agents.make(name, env=ENV)
    totals_s = np.zeros(episodes)
    for seed in range(episodes):
        env.reset(seed=seed)
        for _ in range(env.scenario.episode_slots):
            totals_s[seed] += env.step(env.encode(policy.decide(env.slot)))[4]["cost_s"]
    return totals_s


def test_it_beats_drift_by_a_paired_test():
    ratios = costs_s("pretrained", 8) / costs_s("drift", 8)
    assert stats.ttest_1samp(ratios, 1).confidence_interval().high < 1


@pytest.mark.parametrize(
    "fields", [{"num_vehicles": 100}, {"rf_model": "3gpp_highway"}, {"trace": TRACE}], ids=min
)
def test_it_stays_near_drift_outside_its_training(fields):
    ours, drift = (costs_s(name, 1, episode_slots=50, **fields) for name in ("pretrained", "drift"))
    assert ours < 1.02 * drift


def test_each_car_by_itself_beats_diffusion():
    ratios = costs_s("pretrained-per-car", 8) / costs_s("diffusion", 8)
    assert stats.ttest_1samp(ratios, 1).confidence_interval().high < 0.98


def test_a_car_needs_nothing_but_its_own_view():
    central, cars = gym.make(ENV), vfc_gym.parallel_env(env=ENV)
    (observation, _), (views, _) = central.reset(seed=0), cars.reset(seed=0)
    team = vfc_agents.make("pretrained-per-car")
    for _ in range(5):
        action = team.predict(observation)[0]
        alone = {car: team.predict(view)[0] for car, view in views.items()}
        np.testing.assert_allclose(np.ravel(list(alone.values())), action, atol=1e-3)
        observation, views = central.step(action)[0], cars.step(alone)[0]


def test_both_are_small_and_decide_with_no_torch_and_no_solver():
    script = f"""
import sys
sys.modules.update(torch=None, cvxpy=None)
import gymnasium as gym, vfc_agents
from vfc_gym.envs.queue.hindsight import flows
flows.solve_flows = None
env = gym.make({ENV!r})
for name in ("pretrained", "pretrained-per-car"):
    assert vfc_agents.make(name, env={ENV!r}).predict(env.reset(seed=0)[0])[0] in env.action_space
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    sizes = [file.stat().st_size for file in PRETRAINED.glob("*/best.safetensors")]
    assert len(sizes) == 2
    assert max(sizes) < 1e6
