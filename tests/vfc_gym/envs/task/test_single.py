"""VFCTask-v0 against its rules, written out once more in plain Python."""

from collections import defaultdict

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vfc_gym.envs.task.scenarios import SETTINGS, played, priced
from tests.vfc_gym.roads import TRACE, started
from vfc_gym import InputError, Tasks, Vehicles
from vfc_gym.envs.task.observations import read_choices, read_context

FIXED = [
    "arrival_s",
    "car",
    "bits",
    "cycles",
    "deadline_s",
    "priority",
    "node",
    "send_s",
    "compute_s",
    "energy_j",
]
seeds = st.integers(0, 2**32)


def fixed_parts(steps):
    return [[getattr(task, name) for name in FIXED] for task, *_ in steps]


def by_the_rules(scenario, steps):
    """Each task's cost, and its delay or None."""
    band_free_s, cpu_free_s = defaultdict(float), defaultdict(float)
    for task, _, action, *_ in steps:
        miss = task.priority * scenario.drop_penalty_s, None
        k = action if action == len(task.node) or task.node[action] >= 0 else 0
        if k == len(task.node) or task.node[k] < 0:
            yield miss
            continue
        t, node, is_cloud = task.arrival_s, task.node[k], task.kind[k] == 3
        band = task.waiting.choices["band"][0, k] if is_cloud else node
        sent = (max(t, band_free_s[band]) if task.kind[k] >= 2 else t) + task.send_s[k]
        done = (sent if is_cloud else max(sent, cpu_free_s[node])) + task.compute_s[k]
        if done - t > task.deadline_s + 1e-9:
            yield miss
            continue
        band_free_s[band], cpu_free_s[node] = sent, done
        extra_s = scenario.extra_cost(task)[k] if scenario.extra_cost else 0
        energy_s = scenario.energy_weight_s_per_j * task.energy_j[k]
        yield task.priority * (done - t) + energy_s + extra_s, done - t


@settings(max_examples=60)
@given(SETTINGS, seeds)
def test_costs_follow_the_rules_and_are_those_that_the_task_promised(fields, seed):
    env, steps = played(fields, seed)
    expected = list(by_the_rules(env.unwrapped.scenario, steps))
    for (task, _, action, reward, info), (cost_s, delay_s) in zip(steps, expected, strict=True):
        assert -reward == info["cost_s"] == pytest.approx(cost_s)
        assert (info["missed"], info["delay_s"]) == (delay_s is None, pytest.approx(delay_s or 0))
        if action < len(task.node) and task.exists[action]:
            assert task.cost_s[action] == pytest.approx(cost_s)
    actions = [k if k == len(t.node) or t.exists[k] else 0 for t, _, k, *_ in steps]
    assert env.unwrapped.episode().costs_s(actions) == pytest.approx([c for c, _ in expected])


@settings(max_examples=30)
@given(SETTINGS, seeds)
def test_actions_change_neither_tasks_nor_their_choices(fields, seed):
    fields |= {"report_delay_slots": 1, "rate_error_db": 3}
    one, other = (played(fields, seed, actions_seed)[1] for actions_seed in (0, 1))
    np.testing.assert_equal(fixed_parts(one), fixed_parts(other))


@settings(max_examples=20)
@given(SETTINGS, seeds)
def test_an_observation_says_what_the_task_says(fields, seed):
    fields |= {"report_delay_slots": seed % 3, "rate_error_db": seed % 2}
    for task, observation, *_ in played(fields, seed)[1]:
        shown = read_choices(observation)
        own = [task.deadline_s, task.priority, task.miss_cost_s, len(task.waiting.tasks) - 1]
        assert read_context(observation)[:4] == pytest.approx(own, abs=1e-5)
        assert shown.exists.tolist() == task.exists.tolist()
        for name, values in shown._asdict().items():
            pair = np.broadcast_arrays(values, getattr(task, name), task.exists)
            assert pair[0][pair[2]] == pytest.approx(pair[1][pair[2]], rel=1e-4, abs=1e-7), name


def test_times_and_energies_come_from_the_road_of_the_other_environments():
    road = {"num_vehicles": 20, "edge_spacing_m": 100, "cycles_per_bit": 500}
    queue = started(3, "VFCQueue-v0", **road).slot
    tasks = [task for task, *_ in played(road | {"episode_slots": 1}, seed=3)[1]]
    assert sorted(task.car for task in tasks) == np.flatnonzero(queue.arrived_bits).tolist()
    assert [task.car for task in tasks] != sorted(task.car for task in tasks)
    for task in tasks:
        places = [0, 1, 2, -1]
        assert task.node[1:5].tolist() == queue.link_target[task.car, places].tolist()
        rates_bps = queue.link_rate_bps[task.car, places][task.exists[1:5]]
        assert task.bits == queue.arrived_bits[task.car]
        assert task.send_s[1:5][task.exists[1:5]] == pytest.approx(
            np.ceil(1e3 * task.bits / rates_bps) / 1e3
        )
        cycles = 500 * task.bits
        assert task.compute_s[[0, 4]] == pytest.approx(np.ceil([cycles / 2e6, cycles / 1e7]) / 1e3)
        assert task.energy_j[[0, 4]] == pytest.approx([4e-9 * cycles, 0.1 * task.send_s[4]])


def test_speeds_powers_and_the_cloud_come_in_the_stated_order():
    fields = {"cpu_speed_levels": (1, 0.5), "uplink_power_levels_w": (0.2, 0.01)}
    env = started(0, "VFCTask-v0", cloud_cpu_hz=1e11, cloud_latency_s=0.05, **fields)
    task = env.task
    assert task.kind.tolist() == [0, 0, 1, 1, 1, 2, 2, 2, 2, 3]
    assert env.action_space.n == len(env.action_masks()) == 11
    assert task.node[5] == task.node[6] != task.node[7] == task.node[8] < task.node[9] == 43
    assert task.compute_s[1] == pytest.approx(task.cycles / 1e9, abs=1e-3)
    assert task.energy_j[1] == pytest.approx(task.energy_j[0] / 4)
    assert task.send_s[9] == task.send_s[5] < task.send_s[6]
    assert task.compute_s[9] == pytest.approx(0.05 + task.cycles / 1e11, abs=1e-3)


@pytest.mark.parametrize("delay", [1, 3])
def test_a_stale_report_hides_what_other_nodes_were_given_since(delay):
    """Two policies part ways in slot 4, and neither can tell before its reports arrive."""
    seen = []
    for later_action in (4, 6):
        env, steps = started(1, "VFCTask-v0", report_delay_slots=delay), []
        while (task := env.task).arrival_s < 0.06 * (5 + delay) + 0.01:
            slot = round(task.arrival_s / 0.06)
            steps.append((slot, env._observation(), task.cpu_wait_s, task.waiting.free_ticks))
            env.step(4 if slot < 4 else later_action)
        seen.append(steps)
    for one, other in zip(*seen, strict=True):
        is_same = all(np.array_equal(*pair) for pair in zip(one, other, strict=True))
        assert is_same == (one[0] < 5 + delay)


def test_a_stale_report_is_the_wait_at_the_start_of_that_slot():
    fresh, stale = (played({"episode_slots": 9, "report_delay_slots": d})[1] for d in (0, 2))
    starts = {}
    for task, *_ in fresh:
        now = round(task.arrival_s * 1e3)
        starts.setdefault(now, np.maximum(0, task.waiting.free_ticks[1] - now) / 1e3)
    for (true, *_, reward, _), (task, *_, same_reward, _) in zip(fresh, stale, strict=True):
        then_s = starts.get(round(task.arrival_s * 1e3) - 120, np.zeros(43))
        assert task.cpu_wait_s[1:] == pytest.approx((then_s[task.node] * task.exists)[1:])
        assert (task.cpu_wait_s[0], reward) == (true.cpu_wait_s[0], same_reward)


def test_rates_are_seen_with_a_log_normal_error_that_changes_no_outcome():
    fields = {"episode_slots": 40, "ticks_per_slot": 6000}
    true, noisy = (played(fields | {"rate_error_db": error_db})[1] for error_db in (0, 3))
    assert [step[3:] for step in true] == [step[3:] for step in noisy]
    pairs = [(a[0].send_s[[1, 4]], b[0].send_s[[1, 4]]) for a, b in zip(true, noisy, strict=True)]
    errors_db = 10 * np.log10([a / b for a, b in pairs if a.all()])
    assert errors_db.mean(0) == pytest.approx([0, 0], abs=0.4)
    assert errors_db.std(0) == pytest.approx([3, 3], abs=0.3)
    assert abs(np.corrcoef(errors_db.T)[0, 1]) < 0.15
    for task, *_ in noisy:  # the energy would give the true time away
        assert task.energy_j[4] == pytest.approx(0.1 * task.send_s[4])


class Swap:
    """One car, which another replaces in slot 2."""

    max_vehicles = 1

    def reset(self, rng):
        self.slot = -1
        return self.step(0)

    def step(self, duration_s):
        self.slot += 1
        return Vehicles([self.slot >= 2], [0.0], [0.0], [0.0])


class Steady:
    def __init__(self, **parts):
        self.parts = parts

    def reset(self, rng): ...

    def step(self, time_s, vehicles):
        return Tasks(np.full(len(vehicles), 4e5), cycles_per_bit=500, **self.parts)


def test_a_new_car_starts_with_an_empty_queue_and_own_tasks_keep_their_terms():
    arrivals = Steady(deadline_s=0.5, priority=2)
    fields = {"edge_cpu_hz": 0, "energy_weight_s_per_j": 0, "episode_slots": 4}
    env = started(0, "VFCTask-v0", mobility=Swap(), arrivals=arrivals, **fields)
    costs_s = [0.2, 0.28, 0.2, 0.28]  # 100 ms of work in each slot of 60
    assert env.episode().costs_s([0] * 4) == pytest.approx(costs_s)
    assert [-env.step(0)[1] for _ in range(4)] == pytest.approx(costs_s)


def test_the_episode_of_a_trace_is_what_is_played():
    env, steps = played({"trace": TRACE, "episode_slots": 60})
    episode = env.unwrapped.episode()
    actions = [k if k == 6 or task.exists[k] else 0 for task, _, k, *_ in steps]
    assert episode.costs_s(actions).tolist() == [info["cost_s"] for *_, info in steps]
    assert episode.cars.tolist() == [info["car"] for *_, info in steps]
    assert episode.queues > env.unwrapped._simulator.nodes


def test_an_episode_without_tasks_is_one_step_and_empty_slots_are_skipped():
    lengths = set()
    for seed in range(30):
        env = started(seed, "VFCTask-v0", num_vehicles=1, episode_slots=3, task_rate_hz=4)
        tasks = len(env.episode().tasks)
        steps = [env.step(0) for _ in range(max(1, tasks))]
        assert [step[3] for step in steps] == [False] * (len(steps) - 1) + [True]
        assert all((step[1] < 0) == (tasks > 0) == step[-1]["num_tasks"] for step in steps)
        lengths.add(tasks)
    assert lengths >= {0, 1, 3}


def test_total_overload_misses_everything():
    _, steps = played({"cpu_hz": 1e7, "edge_cpu_hz": 1e7, "episode_slots": 3})
    assert {(info["missed"], info["cost_s"], info["energy_j"]) for *_, info in steps} == {(1, 1, 0)}


def test_the_spaces_do_not_depend_on_the_road():
    default, other = gym.make("VFCTask-v0"), gym.make("VFCTask-v0", num_vehicles=2, edge_cpu_hz=0)
    assert default.action_space == other.action_space == gym.spaces.Discrete(7)
    assert default.observation_space == other.observation_space


def test_a_time_limit_counts_tasks():
    env = gym.make("VFCTask-v0", max_episode_steps=150)
    env.reset(seed=0)
    assert [env.step(0)[3] for _ in range(150)] == [False] * 149 + [True]
    assert env.unwrapped.scenario.episode_slots == 100
    assert gym.make("VFCTask-v0").spec.max_episode_steps is None


def test_extra_cost_sees_no_waits_and_masks_what_it_takes_away():
    seen = []
    env = started(0, "VFCTask-v0", extra_cost=lambda task: seen.append(task) or priced(task))
    assert {task.cpu_wait_s for task in seen} == {task.waiting for task in seen} == {None}
    while env.task.bits <= 4.5e5:
        assert env.action_masks()[0]
        env.step(4)
    assert env.action_masks()[[0, 1, -1]].tolist() == [False, False, True]
    assert env.step(1)[-1]["missed"]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"extra_cost": lambda task: -task.send_s}, "extra_cost gave -.* at least 0, or inf"),
        ({"extra_cost": lambda task: np.nan}, "gave nan for choice 0 of car .* in slot 0"),
        ({"extra_cost": lambda task: [0, 0]}, "return 6 numbers"),
        ({"extra_cost": lambda task: None}, "return 6 numbers"),
        ({"deadline_s": 5e-4}, "shorter than a tick.*raise deadline_s or ticks_per_slot"),
        ({"arrivals": Steady(deadline_s=5e-4)}, "In slot 0, arrivals gave a deadline_s of 0.0005"),
    ],
)
def test_bad_input_names_the_cure(fields, message):
    with pytest.raises(InputError, match=message):
        started(0, "VFCTask-v0", **fields)


@pytest.mark.parametrize("action", [7, -1, 1.5, np.nan, [1], "own"], ids=str)
def test_a_bad_choice_names_the_cure_and_leaves_the_task_to_play(action):
    env = started(0, "VFCTask-v0")
    car = env.task.car
    with pytest.raises(InputError, match=r"whole number from 0 to 6|one number|numbers, not str"):
        env.step(action)
    assert env.step(np.array(0))[-1]["car"] == car


def test_frames_show_the_slot_filling_up_and_change_nothing():
    env, twin = started(0, "VFCTask-v0", render_mode="rgb_array"), started(0, "VFCTask-v0")
    first = env.render()
    for action in (4, 1, 6, 0):
        np.testing.assert_equal(env.step(action), twin.step(action))
    scene = env._renderer.scene
    assert scene.decided == 4 and scene.is_late[2] and scene.link_seats[0, 1] >= 40
    assert scene.cpu_wait_s[scene.link_seats[0, 1]] > scene.band_wait_s[scene.link_seats[0, 1]] > 0
    assert (env.render() != first).any()
