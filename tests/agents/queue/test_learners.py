import numpy as np
import pytest
import torch

from vfc_agents.queue.learners import gradient
from vfc_agents.queue.learners.episodes import varied
from vfc_agents.queue.learners.ppo import BacklogValue
from vfc_agents.training import learner as learning
from vfc_agents.training.config import RunConfig
from vfc_agents.training.held_out import HeldOut
from vfc_agents.training.learner import FIRST_TRAINING_SEED
from vfc_gym.envs import env_scenario

ENV = "VFCQueue-v0"
METHODS = [("gradient", "graph"), ("gradient", "per-car"), ("ppo", "graph")]


def new_learner(algo, policy, steps, seed=0, **fields):
    scenario = env_scenario(ENV, **{"num_vehicles": 10, "episode_slots": 20} | fields)
    sizes = {"width": 12, "rounds": 1, "vary": algo == "gradient", "seed": seed}
    config = RunConfig(env=ENV, algo=algo, policy=policy, steps=steps, scenario=scenario, **sizes)
    return learning.new_learner(config, torch.device("cpu"))


@pytest.mark.parametrize(("algo", "policy"), METHODS)
def test_each_method_narrows_the_gap(algo, policy):
    steps = 6400 if algo == "ppo" else 3200
    learner = new_learner(algo, policy, 10 * steps)  # the start of a run, at its full rate
    held_out = HeldOut(learner.config)
    before = held_out.gap(learner.policy())
    assert learner.train(0, steps, FIRST_TRAINING_SEED) == steps
    assert 0 < held_out.gap(learner.policy()) < 0.8 * before


@pytest.mark.parametrize("seed", range(4))
def test_the_first_gradients_do_not_explode(monkeypatch, seed):
    # Steps that overshoot give norms of 10 and more, and steps that settle about 0.2.
    learner, norms = new_learner("gradient", "graph", 320, seed), []

    def measure(optimizer, *_):
        if optimizer is learner.optimizers[0]:
            norms.append(float(torch.nn.utils.clip_grad_norm_(learner.weights().values(), 1)))
        optimizer.zero_grad()

    monkeypatch.setattr(gradient, "descend", measure)
    learner.train(0, 320, FIRST_TRAINING_SEED + 100 * seed)
    assert np.median(norms) < 2


@pytest.mark.parametrize(("algo", "policy"), METHODS)
@pytest.mark.parametrize(
    "fields",
    [
        {"num_vehicles": 1, "edge_cpu_hz": 0},
        {"task_rate_hz": 0},
        {"episode_slots": 1, "energy_weight_s_per_j": 0, "buffer_s": 0},
        {"cpu_hz": (1e6, 1e12), "task_bits": (1e3, 1e9)},
    ],
)
def test_odd_scenarios_train_to_finite_weights(algo, policy, fields):
    learner = new_learner(algo, policy, 12, **{"episode_slots": 6} | fields)
    learner.train(0, 12, FIRST_TRAINING_SEED)
    assert all(weights.isfinite().all() for weights in learner.module.parameters())


def test_the_value_of_a_backlog_that_halves_is_its_geometric_series():
    # Each unit costs 1 in a slot and half of it stays: its value is 1 / (1 - 0.98 / 2).
    before, value = np.random.default_rng(0).normal(size=(50, 1, 9)), BacklogValue()
    value.savings(before, before.sum(2), before / 2)
    unit, nothing = np.eye(9)[:1, None], np.zeros((1, 1, 9))
    assert value.savings(nothing, np.zeros((1, 1)), unit) == pytest.approx(-0.98 / 0.51, rel=1e-4)


def test_variations_cover_no_servers_unequal_cars_and_other_numbers_of_cars():
    rng, usual = np.random.default_rng(0), env_scenario(ENV)
    drawn = [varied(usual, rng) for _ in range(60)]
    assert any(scenario.edge_cpu_hz == 0 for scenario in drawn)
    assert any(isinstance(scenario.cpu_hz, tuple) for scenario in drawn)
    assert len({scenario.num_vehicles for scenario in drawn}) > 5
