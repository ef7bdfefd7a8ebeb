"""A user's own tasks. tests/agents/test_own_tasks.py scores policies on them."""

import copy
import warnings

import gymnasium as gym
import numpy as np
import pytest

import vfc_gym
from tests.vfc_gym.roads import IDS, TRACE, started
from vfc_gym import InputError, Road, Tasks

pytestmark = pytest.mark.filterwarnings("error")
QUEUE = "VFCQueue-v0"


class Script:
    """Gives `tasks(slot, vehicles)`."""

    def __init__(self, tasks):
        self.tasks = tasks

    def reset(self, rng):
        pass

    def step(self, time_s, vehicles):
        return self.tasks(round(time_s / 0.06), vehicles)


class Bursts:
    """Random tasks of the default size, rate and length of bursts, unless `scale` is set."""

    def __init__(self, scale=1.0):
        self.scale = scale

    def reset(self, rng):
        self.rng, self.is_busy = rng, None

    def step(self, time_s, vehicles):
        chance = 0.451 if self.is_busy is None else np.where(self.is_busy, 0.9, 0.082)
        self.is_busy = self.rng.random(len(vehicles)) < chance
        return Tasks(bits=self.is_busy * self.scale * self.rng.uniform(3e5, 5e5, len(vehicles)))


def finish(env):
    """The infos of the rest of the episode."""
    infos, has_ended = [], False
    while not has_ended:
        *_, terminated, truncated, info = env.step(env.action_space.sample())
        infos, has_ended = [*infos, info], terminated or truncated
    return infos


@pytest.mark.parametrize("env_id", IDS)
def test_the_roads_own_tasks_played_as_arrivals_give_the_same_episode(env_id):
    settings = {"num_vehicles": 8, "episode_slots": 6}
    drawn = started(1, env_id, **settings)
    road = Road(drawn.scenario)
    slots = [road.reset(seed=1), *(road.step() for _ in range(5))]
    script = Script(lambda slot, _: Tasks(bits=slots[slot].task_bits))
    with warnings.catch_warnings(action="ignore"):  # so few tasks say nothing of their rate
        own = started(1, env_id, arrivals=script, **settings)
        assert finish(own) == finish(drawn)


@pytest.mark.parametrize("env_id", IDS)
def test_each_road_of_a_vector_has_its_own_copy_and_seed(env_id):
    settings = {"arrivals": Bursts(), "num_vehicles": 8, "episode_slots": 3}
    native, sync = (
        gym.make_vec(env_id, 3, mode, **settings) for mode in ("vector_entry_point", "sync")
    )
    np.testing.assert_equal(native.reset(seed=4)[0], sync.reset(seed=4)[0])
    for _ in range(12):
        actions = native.action_space.sample()
        np.testing.assert_equal(native.step(actions)[:4], sync.step(actions)[:4])
    assert not hasattr(settings["arrivals"], "rng")


def test_on_a_trace_each_task_reaches_the_car_that_it_was_meant_for():
    script = Script(lambda _, cars: Tasks(bits=1e6 + cars.x_m, priority=2, deadline_s=cars.width_m))
    road = Road(trace=TRACE, arrivals=script)
    road.reset(seed=0)
    for _ in range(99):
        now = road.step()
        np.testing.assert_array_equal(now.task_bits, np.nan_to_num(1e6 + now.vehicles.x_m))
        np.testing.assert_array_equal(now.deadline_s, np.nan_to_num(now.vehicles.width_m))
        np.testing.assert_array_equal(now.priority, 2 * (now.cpu_hz > 0))


def test_a_task_costs_what_its_own_cycles_take():
    script = Script(lambda *_: Tasks(bits=[1e5], cycles_per_bit=300))
    env = started(0, arrivals=script, num_vehicles=1, episode_slots=2)
    assert [info["mean_tpd_s"] for info in finish(env)] == pytest.approx([1e5 * 300 / 2e9] * 2)


def test_the_bound_is_that_of_the_own_tasks_and_its_actions_replay():
    env = started(0, QUEUE, arrivals=Bursts(), num_vehicles=8, episode_slots=10)
    env.step(env.action_space.sample())
    twin, best = copy.deepcopy(env), vfc_gym.solve_hindsight(env)
    twin.reset(seed=0)
    played_s = sum(twin.step(action)[-1]["cost_s"] for action in best.actions)
    assert played_s == pytest.approx(best.cost_s)
    assert best.lower_bound_s <= played_s < 1.01 * best.lower_bound_s


def test_tasks_that_do_not_repeat_have_no_bound():
    rng = np.random.default_rng(0)
    script = Script(lambda *_: Tasks(bits=rng.uniform(3e5, 5e5, 3)))
    with pytest.raises(InputError, match="draw only from the rng"):
        vfc_gym.solve_hindsight(started(0, QUEUE, arrivals=script, num_vehicles=3))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (Tasks(bits=[4e5] * 2), r"bits of shape \(2,\) for 3 vehicles"),
        (Tasks(bits=4e5), r"bits of shape \(\) for 3 vehicles"),
        (Tasks(bits=[4e5, np.nan, 0]), "bits = nan for vehicle 1"),
        (Tasks(bits=[4e5, 0, -1]), "bits = -1 for vehicle 2"),
        (Tasks(bits=[np.inf, 0, 0]), "bits = inf for vehicle 0"),
        (Tasks(bits=["4e5"] * 3), "bits that are not numbers"),
        (Tasks(bits=[4e5, 0, 4e5], deadline_s=[1, np.nan, 0]), "deadline_s = 0 for vehicle 2"),
        (np.zeros(3), r"ndarray; return vfc_gym\.Tasks"),
    ],
)
def test_wrong_tasks_get_an_error_that_names_the_slot(wrong, message):
    script = Script(lambda slot, _: wrong if slot == 2 else Tasks(bits=np.zeros(3)))
    env = started(0, arrivals=script, num_vehicles=3)
    with pytest.raises(InputError, match=rf"In slot 2 \(at 0.12 s\).*{message}"):
        finish(env)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(env.action_space.sample())


def test_a_workload_that_cannot_be_copied_gets_a_cure():
    with pytest.raises(InputError, match="not as an open file or a generator"):
        Road(arrivals=Script(bits for bits in [4e5]))


def test_a_workload_that_runs_out_names_the_slot_and_the_cure():
    script = Script(lambda slot, _: Tasks(bits=np.full((2, 3), 4e5)[slot]))
    assert len(finish(started(0, arrivals=script, num_vehicles=3, episode_slots=2))) == 2
    with pytest.raises(IndexError, match=r"slot 2 .* lower episode_slots"):
        finish(started(0, arrivals=script, num_vehicles=3))


@pytest.mark.parametrize(
    ("env_id", "tasks", "message"),
    [
        ("VFC-v0", Tasks(bits=[0.4]), "another unit"),
        ("VFC-v0", Tasks(bits=[4e5], deadline_s=1), "deadline_s .* has no effect"),
        ("VFCJoint-v0", Tasks(bits=[4e5], priority=2), "priority .* has no effect"),
        (QUEUE, Tasks(bits=[4e5], deadline_s=1), "deadline_s .* has no effect"),
    ],
)
def test_what_an_environment_does_not_honour_is_announced(env_id, tasks, message):
    with pytest.warns(UserWarning, match=message):
        started(0, env_id, arrivals=Script(lambda *_: tasks), num_vehicles=1)


def test_the_queue_refuses_cycles_of_their_own_and_names_the_slot():
    script = Script(lambda slot, _: Tasks(bits=[4e5], cycles_per_bit=650 + slot))
    with pytest.raises(InputError, match=r"In slot 1, .*cycles_per_bit = 651"):
        finish(started(0, QUEUE, arrivals=script, num_vehicles=1))


@pytest.mark.parametrize("seed", range(3))
def test_the_queue_warns_of_tasks_of_another_size_until_that_is_stated(seed):
    finish(started(seed, QUEUE, arrivals=Bursts()))
    with pytest.warns(UserWarning, match=r"times as large as they are; set task_bits=[789]"):
        finish(started(seed, QUEUE, arrivals=Bursts(scale=2)))
    with pytest.warns(UserWarning, match=r"set task_bits=(7\.9|8e|8\.0)"):
        finish(started(seed, QUEUE, arrivals=Bursts(scale=2), task_bits=6e5))
    finish(started(seed, QUEUE, arrivals=Bursts(scale=2), task_bits=8e5))


def test_with_the_size_stated_the_queue_counts_a_tasks_real_delay():
    # One task of 1.2 Mbit takes 1.2e6 × 1,000 / 2e9 = 0.6 s. Its bits wait half of that on average.
    script = Script(lambda slot, _: Tasks(bits=[1.2e6 * (slot == 0)]))
    alone = {"num_vehicles": 1, "edge_cpu_hz": 0, "cycles_per_bit": 1000, "episode_slots": 12}
    with warnings.catch_warnings(action="ignore"):  # of the timing, which scales only the reward
        env = started(0, QUEUE, arrivals=script, task_bits=1.2e6, **alone)
        infos = [env.step(np.ones(env.action_space.shape))[-1] for _ in range(12)]
    assert sum(info["waiting_cost_s"] for info in infos) == pytest.approx(0.3)


def test_the_queue_warns_of_other_timing():
    script = Script(lambda slot, _: Tasks(bits=4e5 * ((np.arange(40) + slot) % 10 == 0)))
    with pytest.warns(UserWarning, match=r"task_rate_hz=1.76 and burst_slots=1\."):
        finish(started(0, QUEUE, arrivals=script))
