import pickle
import sys

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vfc_gym
from vfc_gym import InputError, parallel_env

pytest.importorskip("pettingzoo")
pytestmark = pytest.mark.filterwarnings("error", "ignore:task_rate_hz = .* gives only")

TRACE = "examples/traces/highway.fcd.xml.gz"
# Nearly every car has a task, and the one idle car is linked to all of them.
CROWDED = {"num_vehicles": 30, "task_rate_hz": 50, "min_link_rate_bps": 1e-3}
SCENARIOS = [
    {},
    {"action_mode": "allocation"},
    {"trace": TRACE},
    {"num_vehicles": 1},
    {"task_rate_hz": 0},
    CROWDED,
]


def sample(env):
    return {agent: env.action_space(agent).sample() for agent in env.agents}


def tables(observations):
    return np.stack(list(observations.values())).reshape(len(observations), -1, 7)


@pytest.mark.parametrize("scenario", SCENARIOS, ids=str)
def test_the_optimum_gets_the_same_delay_as_in_vfc_v0(scenario):
    env, central = parallel_env(**scenario), gym.make("VFC-v0", **scenario)
    env.reset(seed=3)
    observation, _ = central.reset(seed=3)
    for _ in range(25):
        state = gym.spaces.flatten(central.observation_space, observation)
        np.testing.assert_array_equal(env.state(), state)
        best = vfc_gym.solve_optimum(env.slot, deadline=False)
        _, rewards, _, _, infos = env.step(env.encode(best.decision))
        observation, reward, _, _, info = central.step(central.unwrapped.encode(best.decision))
        assert set(rewards.values()) == {reward}
        assert info.items() <= infos["car_0"].items()
        assert -reward == pytest.approx(best.mean_tpd_s, rel=1e-6)


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), cars=st.integers(2, 30), task_rate_hz=st.floats(1, 50))
def test_views_and_actions_mean_what_the_manual_says(seed, cars, task_rate_hz):
    """Rebuilds each view, and then the delays, from the slot's public matrices alone."""
    ranges = {"cpu_hz": (1e9, 4e9), "cycles_per_bit": (100, 300)}
    env = parallel_env(num_vehicles=cars, task_rate_hz=task_rate_hz, reward="own", **ranges)
    views, slot = tables(env.reset(seed=seed)[0]), env.slot
    weights = np.random.default_rng(seed).uniform(0.2, 1, views.shape[:2])
    rates = slot.vlc_rate_bps + slot.rf_rate_bps

    def task_car(u):
        sizes = slot.task_bits[u] / 4e5, slot.cycles_per_bit[u] / 200, slot.tv_cpu_hz[u] / 2e9
        return [1, 0, *np.log10(sizes)]

    def idle_car(v):
        return [0, 1, 0, 0, np.log10(slot.sv_cpu_hz[v] / 2e9)]

    def link(v, u):
        return np.log10(1 + np.array([slot.vlc_rate_bps[v, u], slot.rf_rate_bps[v, u]]) / 1e6)

    def fastest_first(values):
        return enumerate(np.argsort(-values, kind="stable")[: np.count_nonzero(values)], start=1)

    expected = np.zeros(views.shape)
    partition, allocation = np.zeros((slot.num_svs + 1, slot.num_tvs)), np.zeros(rates.shape)
    for v, seat in enumerate(slot.sv_seats):
        expected[seat, 0, :5] = idle_car(v)
        for row, u in fastest_first(rates[v]):
            expected[seat, row] = [*task_car(u), *link(v, u)]
            allocation[v, u] = (
                weights[seat, row] / weights[seat, 1 : 1 + (rates[v] > 0).sum()].sum()
            )
    for u, seat in enumerate(slot.tv_seats):
        expected[seat, 0, :5] = task_car(u)
        partition[-1, u] = weights[seat, 0] * slot.tv_cpu_hz[u] / slot.cycles_per_bit[u]
        for row, v in fastest_first(rates[:, u]):
            expected[seat, row] = [*idle_car(v), *link(v, u)]
            per_bit_s = 1 / rates[v, u] + slot.cycles_per_bit[u] / slot.sv_cpu_hz[v]
            partition[v, u] = weights[seat, row] / per_bit_s
    np.testing.assert_allclose(views, expected, atol=1e-6)

    delays_s = vfc_gym.task_delays(slot, vfc_gym.Decision(partition / partition.sum(0), allocation))
    own_s = np.zeros(cars)
    own_s[slot.tv_seats] = np.minimum(
        delays_s, 10 * slot.task_bits * slot.cycles_per_bit / slot.tv_cpu_hz
    )
    _, rewards, _, _, infos = env.step(dict(zip(env.agents, 2 * weights - 1, strict=True)))
    assert list(rewards.values()) == pytest.approx(-own_s, rel=1e-5)
    assert [info["tpd_s"] for info in infos.values()] == pytest.approx(own_s, rel=1e-5)


def test_a_linked_reward_changes_as_the_total_delay_does():
    def play(actions):
        env.reset(seed=0)
        _, rewards, _, _, infos = env.step(actions)
        return rewards, infos["car_0"]["mean_tpd_s"] * infos["car_0"]["num_tasks"]

    env = parallel_env(reward="linked")
    env.reset(seed=0)
    rng = np.random.default_rng(0)
    actions = dict(zip(env.agents, rng.uniform(-1, 1, (40, 40)), strict=True))
    rewards, total_s = play(actions)
    changes_s = []
    for car in actions:
        new_rewards, new_total_s = play(actions | {car: rng.uniform(-1, 1, 40)})
        assert new_rewards[car] - rewards[car] == pytest.approx(total_s - new_total_s, abs=1e-12)
        changes_s.append(total_s - new_total_s)
    assert np.count_nonzero(changes_s) > 20


def test_an_idle_car_sees_all_its_links_unless_max_links_says_otherwise():
    whole, cut = parallel_env(**CROWDED), parallel_env(max_links=9, **CROWDED)
    views, cut_views = (tables(env.reset(seed=0)[0]) for env in (whole, cut))
    assert views[:, 1:, 0].sum(axis=1).max() > 9
    np.testing.assert_array_equal(cut_views, views[:, :10])

    everything = gym.make("VFC-v0", **CROWDED).unwrapped
    everything.reset(seed=0)
    with pytest.raises(InputError, match="raise max_links"):
        cut.encode(everything.decode(np.zeros(everything.action_space.shape)))
    first_nine = np.where(np.arange(30) < 10, 0.0, -1.0)
    rewards = whole.step(dict.fromkeys(whole.agents, first_nine))[1]
    assert cut.step(dict.fromkeys(cut.agents, np.zeros(10)))[1] == rewards


def test_cars_that_enter_and_leave_a_trace_take_and_free_seats():
    env = parallel_env(trace=TRACE, reward="own")
    observations, _ = env.reset(seed=0)
    seated = []
    while env.agents:
        assert env.agents == env.possible_agents
        seated.append([view.any() for view in observations.values()])
        assert sum(seated[-1]) == env.slot.num_tvs + env.slot.num_svs
        empty = [car for car, view in observations.items() if not view.any()]
        actions = {car: action for car, action in sample(env).items() if car not in empty}
        observations, rewards, terminated, truncated, _ = env.step(actions)
        assert not any(rewards[car] for car in empty)
    assert {-1, 1} <= set(np.diff(np.array(seated, int), axis=0).ravel())
    assert len(seated) == 100
    assert all(truncated.values())
    assert not any(terminated.values())


def test_it_pickles_renders_and_converts_to_turns():
    from pettingzoo.utils import parallel_to_aec

    env = parallel_env("examples/paper.toml", render_mode="rgb_array", episode_slots=2)
    env.reset(seed=0)
    twin, actions = pickle.loads(pickle.dumps(env)), sample(env)
    assert twin.step(actions)[1] == env.step(actions)[1]
    np.testing.assert_array_equal(twin.render(), env.render())

    turns = parallel_to_aec(env)
    turns.reset(seed=0)
    agents = []
    for agent in turns.agent_iter():
        agents.append(agent)
        turns.step(None if turns.last()[3] else actions[agent])
    assert len(agents) == 3 * 40


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda actions: {}, r"car_\d+ has no action"),
        (lambda actions: list(actions.values()), "dict by agent, not list"),
        (lambda actions: actions | {"car3": actions["car_3"]}, "did you mean 'car_3'"),
        (lambda actions: actions | {"car_3": np.zeros(5)}, r"car_3: .* shape \(40,\)"),
        (lambda actions: actions | {"car_3": np.full(40, np.nan)}, "car_3: .*NaN"),
    ],
)
def test_a_bad_action_names_its_agent_and_leaves_the_slot_to_play(change, message):
    env = parallel_env()
    env.reset(seed=0)
    slot = env.slot
    with pytest.raises(InputError, match=message):
        env.step(change(sample(env)))
    assert env.slot is slot


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"reward": "teams"}, "did you mean 'team'"),
        ({"max_links": 3}, "max_links must be a whole number from 9"),
        ({"num_vehicle": 3}, "did you mean 'num_vehicles'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        parallel_env(**arguments)


def test_it_asks_for_a_reset():
    env = parallel_env()
    for call in (env.state, lambda: env.step({})):
        with pytest.raises(gym.error.ResetNeeded):
            call()


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(ImportError, match=r"\[multiagent\]"):
        parallel_env()
