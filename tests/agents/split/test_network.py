import gymnasium as gym
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import vfc_gym
from vfc_agents.split.agent import GraphAgent
from vfc_agents.split.delays import task_delays_s
from vfc_agents.split.graph import SlotBatch
from vfc_agents.split.learners.ppo import GraphActor, GraphPolicy, link_advantages, trial_entries
from vfc_agents.split.network import decide, network_layers, squash
from vfc_agents.training.learner import LinearLayers
from vfc_agents.training.tensor_files import as_arrays
from vfc_gym.envs.split.actions import decode
from vfc_gym.envs.split.observations import observe
from vfc_gym.links.places import EMPTY

UNEQUAL = {"cpu_hz": (5e8, 8e9), "cycles_per_bit": (50, 400)}


def untrained(mode="full"):
    torch.manual_seed(0)
    return GraphAgent(as_arrays(LinearLayers(network_layers(mode == "full", 16, 2)).weights), mode)


def first_slot(seed=0, **options):
    env = gym.make("VFC-v0", **UNEQUAL | options)
    env.reset(seed=seed)
    return env.unwrapped.slot


def as_batch(slot):
    return {name: torch.from_numpy(values[None]) for name, values in observe(slot).items()}


def padded(slot, seats, places):
    loads = np.zeros(len(slot.loads) + seats, slot.loads.dtype)
    table = np.zeros((len(loads), slot.places.shape[1] + places), slot.places.dtype)
    table["sv_seat"] = EMPTY
    loads[: len(slot.loads)] = slot.loads
    table[: len(slot.loads), : slot.places.shape[1]] = slot.places
    return vfc_gym.Slot(loads, table, slot.deadline_s)


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), mode=st.sampled_from(["full", "allocation"]))
def test_torch_delays_equal_the_environments(seed, mode):
    envs = gym.make_vec("VFC-v0", 3, action_mode=mode, **UNEQUAL)
    observation, _ = envs.reset(seed=seed)
    batch = SlotBatch(observation, mode == "full", device="cpu")
    shape = len(batch.graph.tv), 1 + (mode == "full")
    entries = torch.tensor(
        np.random.default_rng(seed).uniform(-1.3, 1.3, shape).clip(-1, 1)
    ).float()
    _, rewards, *_ = envs.step(batch.to_actions(entries).numpy())
    means_s = batch.mean_tasks(task_delays_s(batch.graph, entries))
    np.testing.assert_allclose(means_s, -rewards, rtol=1e-4)


def test_renumbering_the_cars_renumbers_the_answer():
    slot, agent, rng = first_slot(), untrained(), np.random.default_rng(0)
    tvs, svs = rng.permutation(slot.num_tvs), rng.permutation(slot.num_svs)
    renumbered = vfc_gym.Slot.from_rates(
        task_bits=slot.task_bits[tvs],
        cycles_per_bit=slot.cycles_per_bit[tvs],
        tv_cpu_hz=slot.tv_cpu_hz[tvs],
        sv_cpu_hz=slot.sv_cpu_hz[svs],
        vlc_rate_bps=slot.vlc_rate_bps[svs][:, tvs],
        rf_rate_bps=slot.rf_rate_bps[svs][:, tvs],
    )
    before, after = agent.decide(slot), agent.decide(renumbered)
    np.testing.assert_allclose(after.allocation, before.allocation[svs][:, tvs], atol=1e-5)
    np.testing.assert_allclose(after.partition, before.partition[[*svs, -1]][:, tvs], atol=1e-5)


def test_padding_adds_nothing_to_output_log_probability_or_entropy():
    env = gym.make("VFC-v0")
    policy = GraphPolicy(env.observation_space, env.action_space, lambda _: 1e-3)
    seen = []
    for slot in (first_slot(), padded(first_slot(), seats=25, places=4)):
        observation = as_batch(slot)
        torch.manual_seed(1)
        with torch.no_grad():
            actions, _, drawn_log_prob = policy(observation)
            _, log_prob, entropy = policy.evaluate_actions(observation, actions)
        assert log_prob.item() == pytest.approx(drawn_log_prob.item(), abs=0.01)
        seen.append([*actions[actions != 0].tolist(), log_prob.item(), entropy.item()])
    np.testing.assert_allclose(*seen, atol=1e-3)
    per_link = stats.norm(scale=0.5).entropy() + stats.norm(scale=0.2).entropy()
    assert entropy.item() == pytest.approx(slot.num_links * per_link, rel=1e-5)


@pytest.mark.parametrize("mode", ["full", "allocation"])
@pytest.mark.parametrize(
    "options",
    [{}, {"num_vehicles": 1}, {"num_vehicles": 150}, {"task_rate_hz": 0}, {"task_rate_hz": 1e4}],
)
def test_decide_and_batched_predict_agree_on_any_number_of_cars(mode, options):
    agent = untrained(mode)
    envs = gym.make_vec("VFC-v0", 2, action_mode=mode, **options)
    observation, _ = envs.reset(seed=0)
    totals_s = [vfc_gym.task_delays(slot, agent.decide(slot)).sum() for slot in envs.slots]
    *_, info = envs.step(agent.predict(observation)[0])
    np.testing.assert_allclose(totals_s, info["mean_tpd_s"] * info["num_tasks"], rtol=1e-4)


@pytest.mark.parametrize("raw", [False, True])
def test_the_agent_decides_in_numpy_what_training_does_in_torch(raw):
    actor, observation = GraphActor(True, 16, 2, raw), as_batch(first_slot())
    arrays = as_arrays(observation)
    actions = GraphAgent(as_arrays(actor.weights)).predict(arrays)[0]
    np.testing.assert_allclose(actions, actor(observation, True).detach(), atol=1e-4)


def test_credit_goes_only_to_the_link_whose_noise_cost_delay():
    torch.manual_seed(0)
    actor = GraphActor(True, 16, 2)
    graph = actor.batch(as_batch(first_slot())).graph
    with torch.no_grad():
        entries = decide(actor.weights, graph)
        means = actor.means_given(graph, entries)
        overloaded = int(graph.send_s.argmin())
        entries[overloaded, 1] = squash(means[overloaded, 1] + 5)
        trials = trial_entries(graph, actor.weights, entries, means)
        credit = link_advantages(graph, [task_delays_s(graph, tried) for tried in trials])[:, 1]
    assert torch.equal(credit < 0, graph.tv == graph.tv[overloaded])


def test_an_offset_on_all_bids_leaves_the_shares_unequal():
    agent, slot = untrained(), first_slot()
    before = agent.decide(slot).allocation
    agent.weights["cpu_head.bias"] += 100
    np.testing.assert_allclose(agent.decide(slot).allocation, before, atol=1e-3)


@pytest.mark.parametrize("dead", [["rf_rate"], ["rf_rate", "vlc_rate"]])
def test_a_float64_batch_with_links_of_rate_0_gets_the_single_observations_delays(dead):
    agent, observation = untrained(), observe(first_slot())
    observation |= {name: np.zeros_like(observation[name]) for name in dead}
    [action], _ = agent.predict(
        {name: np.array([v], np.float64) for name, v in observation.items()}
    )
    slot = vfc_gym.slot_from_observation(observation)
    np.testing.assert_allclose(
        vfc_gym.task_delays(slot, decode(slot, action, "full")),
        vfc_gym.task_delays(slot, agent.decide(slot)),
        rtol=1e-4,
    )
