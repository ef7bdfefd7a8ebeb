"""Learners that the package does not have: on a flat Box with masked choices, and per car."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
import torch

import vfc_agents
from vfc_agents import record
from vfc_agents.methods import Method
from vfc_agents.training.agent import NetworkAgent
from vfc_agents.training.arrays import Layer, linear, shapes_of
from vfc_agents.training.config import RunConfig
from vfc_agents.training.held_out import HeldOut
from vfc_agents.training.learner import HELD_OUT_SEED, Learner, new_learner
from vfc_agents.training.loop import train_rounds
from vfc_agents.training.run_folder import CurvePoint, RunFolder
from vfc_gym.envs import env_scenario

ENV = "Choices-v0"


class Choices(gym.vector.VectorEnv):
    """Each step shows three costs, and the first is masked. Episode i has i + 1 steps."""

    metadata = {"autoreset_mode": gym.vector.AutoresetMode.SAME_STEP}  # noqa: RUF012
    single_observation_space, single_action_space = (
        gym.spaces.Box(0, 2, (3,)),
        gym.spaces.Discrete(3),
    )

    def __init__(self, num_envs, **_):
        self.num_envs = num_envs

    def reset(self, seed):
        self.rng, self.steps = np.random.default_rng(seed), 0
        return self.draw(), {}

    def draw(self):
        self.costs_s = (self.rng.random((self.num_envs, 3)) + np.array([0, 1, 1])).astype("f4")
        return self.costs_s

    def action_masks(self):
        return np.tile([False, True, True], (self.num_envs, 1))

    def step(self, actions):
        costs_s, self.steps = self.costs_s[np.arange(self.num_envs), actions], self.steps + 1
        ended = self.steps % np.arange(1, self.num_envs + 1) == 0
        return self.draw(), -costs_s, np.zeros_like(ended), ended, {"cost_s": costs_s}


class Cheapest(HeldOut):
    episodes = 20

    def reference_s(self):
        self.envs.reset(seed=HELD_OUT_SEED)
        tables = [self.envs.costs_s, *(self.envs.draw() for _ in range(self.episodes - 1))]
        return sum(float(table[step:, 1:].min(1).sum()) for step, table in enumerate(tables))


class Regression(Learner):
    round_steps = 4000

    def __init__(self, config, device):
        super().__init__(config, device)
        self.module = torch.nn.Sequential(torch.nn.Linear(3, 3))
        self.optimizers = [torch.optim.Adam(self.module.parameters(), 0.1)]

    def train(self, steps_done, steps, env_seed):
        envs = Choices(20)
        envs.reset(env_seed)
        for _ in range(steps // 20):
            costs_s = torch.from_numpy(envs.draw())
            self.optimizers[0].zero_grad()
            (self.module(costs_s) - costs_s).square().mean().backward()
            self.optimizers[0].step()
        return steps


class Greedy(NetworkAgent):
    @classmethod
    def shapes(cls, config, notes):
        return shapes_of({"0": Layer(3, 3)})

    def predict(self, observation, action_masks=True):
        costs_s = np.where(action_masks, linear(self.weights, "0", observation), np.inf)
        return costs_s.argmin(-1), None


@pytest.fixture
def config(monkeypatch):
    spec = gym.envs.registration.EnvSpec(ENV, vector_entry_point=Choices)
    monkeypatch.setitem(gym.registry, ENV, spec)
    parts = {"learner": "Regression", "agent": "Greedy", "held_out": "Cheapest"}
    method = Method(algo="fit", steps=8000, **{n: f"{__name__}:{parts[n]}" for n in parts})
    own = record.Record(id=ENV, scoring=None, policies={}, episodes=1, learners=(method,))
    monkeypatch.setitem(record._RECORDS, ENV, own)
    return RunConfig(env=ENV, algo="fit", steps=8000, scenario=env_scenario(ENV))


def test_it_trains_is_scored_on_whole_episodes_and_loads(config, tmp_path):
    *_, curve = train_rounds(new_learner(config, torch.device("cpu")), RunFolder(tmp_path))
    assert [point.steps for point in curve] == [0, 4000, 8000]
    # Without the mask the gap would be far below 0, and with steps past an episode's end above.
    assert curve[-1].gap == pytest.approx(0, abs=0.005)
    agent = vfc_agents.make(tmp_path)
    assert agent.predict(np.array([0, 1.9, 1.1]), [False, True, True])[0] == 2
    assert (agent.env_id, agent.learning) == (ENV, "model-free")


class Ones(NetworkAgent):
    @classmethod
    def shapes(cls, config, notes):
        return {}

    def act(self, views):
        return np.ones((*views.shape[:-1], self.notes["action_size"]), "f4")


def test_a_per_car_agent_is_held_out_and_evaluated_car_by_car(monkeypatch, tmp_path):
    env, sizes = "VFCQueue-v0", {"num_vehicles": 6, "episode_slots": 5}
    scenario, own = env_scenario(env, **sizes), record.record_of(env)
    method = Method(algo="ones", learner="", agent=f"{__name__}:Ones", steps=1, per_car=True)
    monkeypatch.setitem(record._RECORDS, env, replace(own, learners=(*own.learners, method)))
    config, folder = (
        RunConfig(env=env, algo="ones", steps=1, scenario=scenario),
        RunFolder(tmp_path),
    )
    folder.write_config(config)
    notes = {"action_size": scenario.link_places + 2}
    folder.write_best({"none": np.zeros(1)}, CurvePoint(1, 0.0, 0.0), notes)

    central = HeldOut(replace(config, algo="gradient")).gap(vfc_agents.make("all-ones"))
    assert HeldOut(config).gap(vfc_agents.make(tmp_path)) == pytest.approx(central)
    result = vfc_agents.evaluate(
        {"run": tmp_path, "ones": "all-ones"}, env=env, episodes=2, **sizes
    )
    assert result["run"]["gap"] == pytest.approx(result["ones"]["gap"])
    assert (result.sees["run"], result.learning["run"]) == ("own links", "model-free")
