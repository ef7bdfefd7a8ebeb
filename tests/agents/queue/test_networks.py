from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import vfc_agents
import vfc_gym
from vfc_agents.queue.agent import PerCarAgent, PlainAgent, PriceAgent
from vfc_agents.queue.costs import play_slot
from vfc_agents.queue.graph import make_graph
from vfc_agents.queue.learners.episodes import EpisodeBatch
from vfc_agents.queue.network import decide, policy_shapes
from vfc_agents.queue.plain_network import plain_shapes
from vfc_agents.training.arrays import on_device

TRACE = Path(__file__).parents[3] / "examples" / "traces" / "highway.fcd.xml.gz"
KINDS = [PriceAgent, PerCarAgent, PlainAgent]
UNEQUAL = {"cpu_hz": (1e9, 3e9), "edge_spacing_m": 100}


def untrained(kind):
    """With heads large enough that every input shows in the answer."""
    rng, shapes = np.random.default_rng(0), plain_shapes if kind is PlainAgent else policy_shapes
    return kind(
        {name: rng.normal(0, 0.2, size).astype("f4") for name, size in shapes(8, 2).items()}
    )


def under_way(seed=0, **fields):
    env = gym.make("VFCQueue-v0", **UNEQUAL | fields).unwrapped
    env.reset(seed=seed)
    env.action_space.seed(seed)
    return env, [env.step(env.action_space.sample())[0] for _ in range(4)][-1]


@settings(max_examples=8)
@given(
    seed=st.integers(0, 10**6),
    fields=st.sampled_from([{"buffer_s": 0.05}, {"edge_cpu_hz": 0}, {"trace": TRACE}, UNEQUAL]),
)
def test_torch_costs_equal_the_environments(seed, fields):
    envs = [gym.make("VFCQueue-v0", episode_slots=12, **own).unwrapped for own in (fields, {})]
    for env in envs:
        env.reset(seed=seed)
    batch, rng, left = (
        EpisodeBatch([e.episode() for e in envs], "cpu"),
        np.random.default_rng(seed),
        0,
    )
    for graph, arrivals, cleans_up in zip(
        batch.graphs, batch.arrivals, batch.cleans_up, strict=True
    ):
        speeds, sends, expected_s = [], [], 0
        for env in envs:
            slot = env.slot
            speeds.append(rng.random(len(slot.cpu_hz)))
            send = rng.random(slot.link_target.shape)
            sends.append(send[slot.link_target >= 0])
            decision = vfc_gym.QueueDecision(speeds[-1][: slot.num_cars], send)
            expected_s += env.step(env.encode(decision))[4]["cost_s"]
        speed, send = (torch.tensor(np.concatenate(parts)).float() for parts in (speeds, sends))
        costs, left = play_slot(graph, left + arrivals, speed, send, cleans_up)
        assert 0.06 * costs.sum().item() == pytest.approx(expected_s, rel=1e-4)


@pytest.mark.parametrize("name", ["pretrained", "pretrained-per-car"])
def test_the_agent_decides_in_numpy_what_training_does_in_torch(name):
    # Random weights may send nothing at all, and then any two answers agree.
    slot, agent = under_way()[0].slot, vfc_agents.make(name, env="VFCQueue-v0")
    graph, _ = make_graph(slot, slot.slots_left)
    weights = {name: torch.tensor(values) for name, values in agent.weights.items()}
    backlog = torch.tensor(slot.backlog_bits / slot.constants.mean_task_bits).float()
    speed, send = decide(weights, on_device(graph, "cpu"), backlog, isinstance(agent, PerCarAgent))
    decision = agent.decide(slot)
    np.testing.assert_allclose(decision.cpu_speed, speed[: slot.num_cars], atol=1e-4)
    np.testing.assert_allclose(decision.send[slot.link_target >= 0], send, atol=1e-4)
    assert send.std() > 0.01


@pytest.mark.parametrize("kind", KINDS)
def test_renumbering_the_cars_renumbers_the_answer(kind):
    slot, agent = under_way()[0].slot, untrained(kind)
    cars = np.random.default_rng(0).permutation(slot.num_cars)
    nodes = np.append(cars, np.arange(slot.num_cars, len(slot.cpu_hz)))
    renumbered = vfc_gym.QueueSlot(
        *(values[nodes] for values in (slot.arrived_bits, slot.backlog_bits, slot.cpu_hz)),
        np.append(nodes.argsort(), -1)[slot.link_target[cars]],
        slot.link_rate_bps[cars],
        slot.slots_left,
        slot.constants,
    )
    before, after = agent.fractions([slot, renumbered])
    np.testing.assert_allclose(after, before[cars], atol=1e-4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "fields",
    [
        {"num_vehicles": 1},
        {"num_vehicles": 150},
        {"task_rate_hz": 0, "edge_cpu_hz": 0},
        {"task_rate_hz": 1e4, "buffer_s": 0},
        {"cpu_hz": (1e6, 1e12), "task_bits": (1e3, 1e9)},
    ],
)
def test_a_batch_gets_the_valid_actions_of_its_single_observations(kind, fields):
    agent, (env, first), (_, second) = untrained(kind), *(under_way(s, **fields) for s in (0, 1))
    batch = {name: np.array([first[name], second[name]], np.float64) for name in first}
    actions = agent.predict(batch)[0]
    np.testing.assert_allclose(actions, [agent.predict(o)[0] for o in (first, second)], atol=1e-3)
    assert actions[0] in env.action_space


def test_the_model_free_network_reads_no_constant_of_the_model():
    _, observation = under_way()
    other = observation | {"constants": observation["constants"] * 0.9}
    plain, price = untrained(PlainAgent), untrained(PriceAgent)
    np.testing.assert_allclose(plain.predict(other)[0], plain.predict(observation)[0], atol=1e-6)
    assert abs(price.predict(other)[0] - price.predict(observation)[0]).max() > 0.01


@pytest.mark.parametrize(
    "view", [np.zeros(67), np.ones(66), np.full(67, np.nan), np.ones((1, 2, 67))]
)
def test_what_is_no_view_is_refused(view):
    with pytest.raises(vfc_gym.InputError, match="a car's view"):
        untrained(PerCarAgent).predict(view)
