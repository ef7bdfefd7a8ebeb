from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import vfc_agents
from vfc_agents.learners.dqn import ReplayBuffer
from vfc_agents.learners.networks import Scaler
from vfc_agents.learners.ppo import lambda_returns
from vfc_agents.training.config import RunConfig
from vfc_agents.training.held_out import HeldOut
from vfc_agents.training.learner import FIRST_TRAINING_SEED, HELD_OUT_SEED, new_learner
from vfc_agents.training.loop import train_rounds
from vfc_agents.training.run_folder import RunFolder
from vfc_gym import InputError, vector_cars
from vfc_gym.envs import env_scenario

TASK, QUEUE = "VFCTask-v0", "VFCQueue-v0"
METHODS = [(TASK, algo) for algo in ("ppo", "dqn", "ippo", "mappo")]
METHODS += [(QUEUE, "ippo"), (QUEUE, "mappo")]
SMALL = {"num_vehicles": 8, "episode_slots": 10}
# With no server, and cars of very unequal speed, the best choice differs from task to task.
EASY = {"num_vehicles": 16, "edge_cpu_hz": 0, "task_rate_hz": 2, "cpu_hz": (3e8, 6e9)}


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    """Small batches, a short horizon and cars' own rewards, so that learning shows in a second."""
    usual = RunConfig.method.fget

    def method(config):
        small = {"rows": 64, "horizon": 11, "minibatch": 176, "epochs": 3}
        small |= {"first_mean": 0, "reward": "own"}
        if config.algo == "dqn":
            small = {"roads": 32, "capacity": 4096, "minibatch": 128}
        tuning = {**usual(config).tuning, **small, "learning_rate": 8e-3}
        return replace(usual(config), gamma=0.3, tuning=tuning)

    monkeypatch.setattr(RunConfig, "method", property(method))
    torch.set_num_threads(1)


def learner_of(env, algo, steps, **fields):
    scenario = env_scenario(env, **SMALL | fields)
    sizes = {"steps": steps, "width": 16}
    config = RunConfig(env=env, algo=algo, policy="mlp", scenario=scenario, **sizes)
    return new_learner(config, torch.device("cpu"))


class Costs(HeldOut):
    def reference_s(self):
        return 1.0


@pytest.mark.parametrize("algo", ["ppo", "dqn", "ippo", "mappo"])
def test_it_learns_to_beat_local_and_random_choices(algo):
    learner = learner_of(TASK, algo, 10_000, **EASY)
    learner.train(0, 10_000, FIRST_TRAINING_SEED)
    cost_s = Costs(learner.config).cost_s
    rivals_s = [cost_s(vfc_agents.make(name, env=TASK)) for name in ("local", "random")]
    assert cost_s(learner.policy()) < 0.8 * min(rivals_s)


@pytest.mark.parametrize("algo", ["ippo", "mappo"])
def test_it_learns_full_speed_when_energy_is_free(algo):
    alone = {"num_vehicles": 1, "edge_cpu_hz": 0, "energy_weight_s_per_j": 0}
    learner = learner_of(QUEUE, algo, 5000, **alone)
    cost_s = Costs(learner.config).cost_s
    before_s = cost_s(learner.policy())
    learner.train(0, 5000, FIRST_TRAINING_SEED)
    assert cost_s(learner.policy()) < 0.8 * before_s


@pytest.mark.filterwarnings("ignore:.*has trained for only")
@pytest.mark.parametrize(("env", "algo"), METHODS)
def test_a_resumed_run_equals_an_unbroken_one_and_is_scored(env, algo, tmp_path, monkeypatch):
    monkeypatch.setattr(HeldOut, "reference_s", Costs.reference_s)

    def train(name, points):
        learner, folder = learner_of(env, algo, 10**6, episode_slots=3), RunFolder(tmp_path / name)
        learner.round_steps = 100
        folder.path.mkdir(exist_ok=True)
        next(curve for curve in train_rounds(learner, folder) if len(curve) == points)
        return learner.module.state_dict()

    train("resumed", 2)
    resumed, unbroken = train("resumed", 3), train("unbroken", 3)
    assert all(torch.equal(resumed[name], unbroken[name]) for name in unbroken)

    scenario = SMALL | {"episode_slots": 3}
    result = vfc_agents.evaluate(
        {"run": str(tmp_path / "resumed")}, env=env, episodes=1, **scenario
    )
    assert not result.failures
    assert ("own links" in str(result)) == (algo in ("ippo", "mappo"))


@pytest.mark.parametrize(("env", "algo"), METHODS)
def test_numpy_acts_as_torch_does(env, algo):
    learner = learner_of(env, algo, 1000)
    learner.train(0, 1000, FIRST_TRAINING_SEED)
    seen, _ = learner.envs.reset(seed=0)
    network = learner.online if algo == "dqn" else learner.module
    outputs = network.actor(network.scaler(torch.from_numpy(seen))).detach().numpy()
    actions, _ = learner.policy().predict(seen)
    if env == QUEUE:
        np.testing.assert_allclose(actions, outputs.clip(-1, 1), atol=1e-4)
    else:
        best = np.where(learner.envs.action_masks(), outputs, -np.inf).max(1)
        np.testing.assert_allclose(outputs[np.arange(len(seen)), actions], best, atol=1e-4)


@pytest.mark.parametrize(("env", "algo"), METHODS)
@pytest.mark.parametrize(
    "fields", [{"task_rate_hz": 0}, {"num_vehicles": 1, "edge_cpu_hz": 0, "episode_slots": 1}]
)
def test_odd_scenarios_train_to_finite_weights(env, algo, fields):
    learner = learner_of(env, algo, 70, **fields)
    assert learner.train(0, 70, FIRST_TRAINING_SEED) >= 70
    assert all(weights.isfinite().all() for weights in learner.weights().values())


def test_the_held_out_cost_of_cars_counts_each_road_once():
    learner = learner_of(TASK, "ippo", 1)
    held_out, policy = Costs(learner.config), learner.policy()
    total_s = 0.0
    for road in range(held_out.episodes):
        cars = vector_cars(TASK, reward="own", **SMALL)
        (views, _), truncated = cars.reset(seed=HELD_OUT_SEED + road), [False]
        while not truncated[0]:
            views, rewards, _, truncated, _ = cars.step(policy.predict(views)[0])
            total_s -= rewards.sum()
    assert held_out.cost_s(policy) == pytest.approx(total_s)


def test_an_agent_refuses_another_form_and_discrete_cars_need_their_masks():
    with pytest.raises(
        InputError, match="one car's view of VFCTask-v0 with 59 numbers, not one of 63"
    ):
        learner_of(TASK, "ippo", 1).policy().predict(gym.make(TASK).reset(seed=0)[0])
    learner = learner_of(QUEUE, "mappo", 1, action_mode="discrete")
    learner.train(0, 1, FIRST_TRAINING_SEED)
    views, masks = learner.envs.reset(seed=0)[0], learner.envs.action_masks()
    actions, _ = learner.policy().predict(views, action_masks=masks)
    assert masks[np.arange(len(views)), actions].all()
    with pytest.raises(InputError, match="action_masks="):
        learner.policy().predict(views)


def test_returns_by_hand():
    # The columns: always acting; no decision at step 1; terminated, and truncated, after step 0.
    rewards, values = torch.tensor([[1.0] * 4, [2.0] * 4]), torch.tensor([[0.0], [10.0], [20.0]])
    is_acting, ends = torch.ones(3, 4, dtype=torch.bool), torch.zeros(2, 2, 4, dtype=torch.bool)
    is_acting[1, 1:], ends[0, 0, 2], ends[1, 0, 3] = False, True, True
    returns = lambda_returns(rewards, values.repeat(1, 4), is_acting, *ends, 0.5, 0.75)
    assert returns.tolist() == [
        [1 + (0.25 * 10 + 0.75 * 12) / 2, 1 + 12 / 2, 1, 1 + 10 / 2],
        [12] * 4,
    ]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(1, 6), st.integers(1, 9), st.integers(0, 99))
def test_the_scaler_has_the_moments_of_all_that_it_saw(batches, rows, seed):
    data = np.random.default_rng(seed).normal(3, 2, (batches, rows, 2)).astype("f4")
    scaler = Scaler(2)
    for batch in data:
        scaler.update(torch.from_numpy(batch))
    np.testing.assert_allclose(scaler.mean, data.mean((0, 1)), atol=1e-4)
    np.testing.assert_allclose(scaler.variance, data.var((0, 1)), atol=1e-4)


def test_the_replay_buffer_draws_only_the_latest_transitions():
    replay = ReplayBuffer(5, 1, 1)
    for first, kept in ((1, {1, 2, 3}), (4, {2, 3, 4, 5, 6})):
        numbers, flags = torch.arange(first, first + 3), torch.ones(3, dtype=torch.bool)
        seen = numbers[:, None].float()
        replay.add(seen, numbers, -seen[:, 0], flags, seen + 1, flags[:, None])
        seen, actions, rewards, _, next_seen, _ = replay.sample(500)
        assert set(actions.tolist()) == kept
        assert torch.equal(rewards, -seen[:, 0])
        assert torch.equal(next_seen, seen + 1)
