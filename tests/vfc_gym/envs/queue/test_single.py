import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vfc_gym
from tests.vfc_gym.roads import TRACE, Bend, Fixed, play, started
from vfc_gym import InputError, QueueDecision, Vehicles

pytestmark = pytest.mark.filterwarnings("error", "ignore:task_rate_hz = .* gives only")
ID = "VFCQueue-v0"
SLOTS = 12

scenarios = st.tuples(
    st.sampled_from(
        [{"num_vehicles": 1}, {"num_vehicles": 9}, {}, {"trace": TRACE}, {"mobility": Bend()}]
    ),
    st.fixed_dictionaries(
        {"episode_slots": st.just(SLOTS), "edge_layout": st.sampled_from(["roadside", "spread"])},
        optional={
            "slot_s": st.just(0.5),  # so that cars leave the trace
            "task_rate_hz": st.sampled_from([0, 30, 1e4]),
            "cpu_hz": st.sampled_from([1e8, (1e9, 4e9)]),
            "edge_cpu_hz": st.sampled_from([0, 1e8]),
            "edge_spacing_m": st.just(50),
            "buffer_s": st.sampled_from([0, 0.1]),
            "energy_weight_s_per_j": st.just(0),
            "rf_model": st.sampled_from(["3gpp_highway", lambda distance_m: 60 + distance_m / 9]),
            "action_mode": st.just("discrete"),
        },
    ),
).map(lambda parts: parts[0] | parts[1])


def full_speed(env, uplink=0.0):
    send = np.zeros(env.slot.link_target.shape)
    send[:, -1] = uplink
    return env.encode(QueueDecision(np.ones(env.slot.num_cars), send))


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32), fields=scenarios)
def test_bits_are_conserved_and_costs_add_up(seed, fields):
    env, carried_bits = started(seed, ID, node_costs=True, **fields), 0.0
    for _ in range(SLOTS):
        slot = env.slot
        assert (slot.backlog_bits - slot.arrived_bits).sum() == pytest.approx(carried_bits, abs=1)
        observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
        carried_bits += info["arrived_bits"] - info["computed_bits"] - info["dropped_bits"]
        assert info["backlog_bits"] == pytest.approx(carried_bits, abs=1)
        parts_s = info["waiting_cost_s"] + info["energy_cost_s"] + info["drop_cost_s"]
        assert info["cost_s"] == pytest.approx(parts_s) == info["node_cost_s"].sum()
        tasks = slot.num_cars * (1 - np.exp(-env.scenario.task_rate_hz * env.scenario.slot_s))
        assert -reward * tasks == pytest.approx(info["cost_s"])
        assert observation in env.observation_space
    assert (terminated, truncated, info["backlog_bits"]) == (True, False, 0)


@settings(max_examples=30)
@given(seed=st.integers(0, 2**32), fields=scenarios)
def test_actions_never_change_tasks_or_rates(seed, fields):
    """The episode is recorded under other actions, and replayed without the simulator."""
    env = started(seed, ID, **fields)
    episode, decisions, costs_s = env.episode(), [], []
    for t in range(SLOTS):
        for name in ("arrived_bits", "cpu_hz", "link_target", "link_rate_bps"):
            np.testing.assert_array_equal(getattr(env.slot, name), getattr(episode, name)[t])
        action = env.action_space.sample()
        decisions.append(vars(env.decode(action)).values())
        costs_s.append(env.step(action)[-1]["cost_s"])
    assert episode.replay(*map(np.array, zip(*decisions, strict=True))) == pytest.approx(costs_s)
    np.testing.assert_equal(env.episode(), episode)


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), fields=scenarios)
def test_the_three_forms_agree(seed, fields):
    pytest.importorskip("pettingzoo")
    env, envs = started(seed, ID, **fields), gym.make_vec(ID, 1, **fields)
    cars = vfc_gym.parallel_env(env=ID, **fields)
    envs.reset(seed=seed)
    cars.reset(seed=seed)
    for _ in range(SLOTS):
        action = env.action_space.sample()
        reward = env.step(action)[1]
        assert envs.step(action[None])[1] == [reward]
        assert cars.step(cars.split_action(action))[1]["car_0"] == reward


@settings(max_examples=20)
@given(seed=st.integers(0, 2**32), fields=scenarios)
def test_an_observation_holds_the_whole_slot(seed, fields):
    env = started(seed, ID, **fields)
    seen = vfc_gym.slot_from_observation(play(env, 3)[-1][0])
    for name, value in vars(env.slot).items():
        np.testing.assert_allclose(getattr(seen, name), value, rtol=1e-5, err_msg=name)


def test_one_car_by_hand():
    """It gets 0.1 s of work in each slot of 0.06 s, so 0.04 s more is left each time."""
    fields = {"task_bits": 4e5, "cycles_per_bit": 500, "task_rate_hz": 1e4, "episode_slots": 2}
    env = started(0, ID, num_vehicles=1, **fields)
    first, last = (env.step(full_speed(env))[-1] for _ in range(2))
    assert first["waiting_cost_s"] == pytest.approx(0.06 * (1 + 0.4) / 2)
    assert last["waiting_cost_s"] == pytest.approx(0.06 * (1.4 + 0.8) / 2 + 0.08 * 0.8 / 2)
    assert (first["energy_j"], last["energy_j"]) == pytest.approx((8 * 0.06, 8 * 0.14))
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.zeros(11))


def test_a_car_that_leaves_pays_its_clean_up_and_its_seat_starts_empty():
    class Relay(Fixed):
        def step(self, duration_s):
            return Vehicles(["second"], [0.0], [0.0])

    fields = {"task_bits": 4e5, "cycles_per_bit": 500, "task_rate_hz": 1e4, "edge_cpu_hz": 0}
    env = started(0, ID, mobility=Relay(Vehicles(["first"], [0.0], [0.0]), 1), **fields)
    info = env.step(full_speed(env))[-1]
    assert info["waiting_cost_s"] == pytest.approx(0.06 * (1 + 0.4) / 2 + 0.04 * 0.4 / 2)
    assert env.slot.backlog_bits.tolist() == [4e5]


@pytest.mark.parametrize(("rate_hz", "burst", "run"), [(10, 10, 10), (10, 1, 1), (40, 2, 10.02)])
def test_cars_are_busy_as_often_as_in_vfc_v0_and_in_runs(rate_hz, burst, run):
    fields = {"task_rate_hz": rate_hz, "burst_slots": burst, "episode_slots": 1500}
    busy = started(0, ID, edge_cpu_hz=0, **fields).episode().arrived_bits > 0
    assert busy.mean() == pytest.approx(1 - np.exp(-rate_hz * 0.06), abs=0.02)
    assert busy[:-1].sum() / (busy[:-1] & ~busy[1:]).sum() == pytest.approx(run, rel=0.06)


def test_links_between_cars_are_those_of_vfc_v0_for_the_same_roles():
    queue, plain = started(4, ID).slot, started(4).slot
    np.testing.assert_array_equal(queue.link_target[:, :-1], plain.places["sv_seat"])
    rates_bps = plain.places["vlc_rate_bps"] + plain.places["rf_rate_bps"]
    np.testing.assert_array_equal(queue.link_rate_bps[:, :-1], rates_bps)


def test_an_uplink_has_shannons_rate_under_rayleigh_fading_to_the_nearest_server():
    road = Fixed(Vehicles([0], [0.0], [0.0]), max_vehicles=1)
    fields = {
        "edge_positions_m": [(90, 0), (30, 40)],
        "rf_model": lambda distance_m: 2 * distance_m,
    }
    env = started(0, ID, mobility=road, episode_slots=2000, **fields)
    episode = env.episode()
    assert set(episode.link_target[:, 0, -1]) == {2}
    snr = 2 ** (episode.link_rate_bps[:, 0, -1] / 2e6) - 1
    fading = snr / (0.1 * 1e-10 / (env.scenario.rf_noise_w_per_hz * 2e6))
    assert (fading.mean(), fading.std()) == pytest.approx((1, 1), abs=0.08)


@pytest.mark.parametrize(
    ("fields", "positions_m"),
    [
        ({}, [[150, -5]]),
        ({"road_length_m": 900, "edge_spacing_m": 400}, [[225, -5], [675, -5]]),
        ({"edge_positions_m": [(10, 20)]}, [[10, 20]]),
        ({"edge_cpu_hz": 0}, []),
        (
            {"mobility": Fixed(Vehicles(range(3), [7.0] * 3, [0.0, 300.0, 600.0]))},
            [[12, 150], [12, 450]],
        ),
    ],
)
def test_where_servers_stand(fields, positions_m):
    found_m = gym.make(ID, **fields).unwrapped.server_positions_m
    np.testing.assert_allclose(found_m, np.reshape(positions_m, (-1, 2)), atol=1e-9)


def test_an_overload_runs_and_shows_its_drops():
    env = started(0, ID, cycles_per_bit=20_000)
    infos = [env.step(full_speed(env, uplink=1))[-1] for _ in range(100)]
    dropped, arrived = (sum(i[key] for i in infos) for key in ("dropped_bits", "arrived_bits"))
    assert 0.9 < dropped / arrived < 1


def test_a_discrete_choice_is_a_speed_and_a_place():
    env = started(0, ID, action_mode="discrete")
    decision = env.decode(np.array([0, 4, 7, 54] * 10))
    assert decision.cpu_speed[:4].tolist() == [0.2, 1, 0.6, 1]
    assert np.argwhere(decision.send[:4]).tolist() == [[2, 0], [3, 9]]
    masks = env.action_masks().reshape(40, 11, 5)
    np.testing.assert_array_equal(masks[:, 1:, 0], env.slot.link_target >= 0)
    holds_work = env.slot.backlog_bits[:40, None, None] > 0
    allowed = masks & (holds_work | (np.arange(11) == 0)[:, None])
    action = env.action_space.sample(tuple(allowed.reshape(40, -1).astype(np.int8)))
    np.testing.assert_array_equal(env.encode(env.decode(action)), action)


@pytest.mark.parametrize(
    ("env_id", "fields", "message"),
    [
        ("VFC-v0", {"buffer_s": 1}, "buffer_s.*VFCQueue-v0"),
        ("VFCJoint-v0", {"edge_cpu_hz": 0}, "edge_cpu_hz.*VFCQueue-v0"),
        (ID, {"cycles_per_bit": (100, 300)}, "one number"),
        (ID, {"edge_positions_m": [(0, np.nan)]}, "edge_positions_m.*two finite numbers"),
        (ID, {"edge_positions_m": [(0, 1, 2)]}, "edge_positions_m.*two finite numbers"),
        (ID, {"edge_positions_m": (0, 1)}, "edge_positions_m.*two finite numbers"),
        (ID, {"mobility": Fixed(Vehicles([], [], []))}, "set edge_positions_m"),
        (ID, {"burst_slots": 0.5}, "burst_slots must be"),
    ],
)
def test_a_bad_field_names_its_cure(env_id, fields, message):
    with pytest.raises(InputError, match=message):
        gym.make(env_id, **fields)


def test_a_bad_decision_names_its_cure():
    env, send = started(0, ID), np.zeros((40, 10))
    with pytest.raises(InputError, match=r"send must have shape \(40, 10\)"):
        env.encode(QueueDecision(np.ones(40), send[:, 1:]))
    with pytest.raises(InputError, match="cpu_speed has an entry that is NaN"):
        env.encode(QueueDecision(np.full(40, np.nan), send))
    with pytest.raises(InputError, match=r"env\.unwrapped\.encode"):
        env.step(QueueDecision(np.ones(40), send))


def test_an_episode_that_does_not_repeat_itself_has_no_hindsight():
    rng = np.random.default_rng(0)
    env = started(0, ID, rf_model=lambda distance_m: rng.uniform(60, 90))
    with pytest.raises(InputError, match="must draw nothing"):
        env.episode()
