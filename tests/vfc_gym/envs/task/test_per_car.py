"""VFCTask-v0 with every car as an agent. tests/vfc_gym/forms has what all per-car forms share."""

import numpy as np
import pytest

from tests.vfc_gym.roads import TRACE, started
from vfc_gym import InputError, parallel_env, solve_hindsight, vector_cars

pytest.importorskip("pettingzoo")
pytestmark = pytest.mark.filterwarnings("error")
ID = "VFCTask-v0"


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"trace": TRACE},
        {"num_vehicles": 3, "task_rate_hz": 2, "burst_slots": 1},  # most slots have no task
        {"cloud_cpu_hz": 1e10, "priority": (1, 3), "report_delay_slots": 2, "rate_error_db": 3},
    ],
    ids=str,
)
def test_the_same_choices_cost_the_same_as_in_the_single_form(settings):
    settings = settings | {"episode_slots": 15}
    own, team = (parallel_env(env=ID, reward=kind, **settings) for kind in ("own", "team"))
    single, rng = started(3, ID, **settings), np.random.default_rng(0)
    (_, infos), _ = own.reset(seed=3), team.reset(seed=3)
    while own.agents:
        acting = [car for car, info in infos.items() if info["is_acting"]]
        actions = {car: rng.integers(single.action_space.n) for car in acting}
        expected, missed = dict.fromkeys(own.agents, 0.0), 0
        for _ in acting:
            car = f"car_{single.task.car}"
            np.testing.assert_array_equal(infos[car]["action_mask"], single.action_masks())
            _, expected[car], _, has_ended, info = single.step(actions[car])
            missed += info["missed"]
        _, rewards, _, truncated, infos = own.step(actions)
        assert rewards == expected
        assert team.step(actions)[1]["car_0"] == pytest.approx(sum(expected.values()))
        assert (infos["car_0"]["missed"], infos["car_0"]["num_tasks"]) == (missed, len(acting))
        assert set(truncated.values()) == {has_ended}


def test_every_car_sees_the_waits_of_the_slots_start_and_nothing_of_the_road():
    cars, single = parallel_env(env=ID), started(0, ID)
    _, infos = cars.reset(seed=0)
    for _ in range(3):  # fills the nearest servers
        for _ in range(sum(info["is_acting"] for info in infos.values())):
            observation, *_ = single.step(4)
        views, *_, infos = cars.step(dict.fromkeys(cars.agents, 4))
    assert single.task.cpu_wait_s[4] > 0
    for _ in range(sum(info["is_acting"] for info in infos.values())):
        np.testing.assert_array_equal(views.pop(f"car_{single.task.car}"), observation[:-4])
        observation, *_ = single.step(6)  # a dropped task changes no wait
    assert views and not np.any(list(views.values()))


@pytest.mark.parametrize("settings", [{"num_vehicles": 4}, {"task_rate_hz": 0}])
def test_the_cars_can_play_the_actions_of_hindsight(settings):
    cars = parallel_env(env=ID, episode_slots=6, **settings)
    cars.reset(seed=1)
    best = solve_hindsight(cars)
    rewards = [cars.step(actions)[1]["car_0"] for actions in best.actions]
    assert not cars.agents
    assert best.lower_bound_s <= -sum(rewards) == pytest.approx(best.cost_s)


def test_it_draws_a_whole_slot():
    cars = parallel_env(env=ID, render_mode="rgb_array", num_vehicles=6)
    cars.reset(seed=0)
    before = cars.render()
    cars.step(dict.fromkeys(cars.agents, 4))
    assert (cars.render() != before).any()


def test_misuse_is_named():
    with pytest.raises(InputError, match=r"linked.*own"):
        parallel_env(env=ID, reward="linked")
    cars = parallel_env(env=ID)
    cars.reset(seed=0)
    with pytest.raises(InputError, match=r"car_\d+ has no action"):
        cars.step({})
    with pytest.raises(InputError, match=r"car_0: .* from 0 to 6"):
        cars.step(dict.fromkeys(cars.agents, 7))


@pytest.mark.parametrize("make", [parallel_env, vector_cars])
def test_a_new_scenario_must_keep_the_number_of_cars(make):
    cars = make(env=ID, num_vehicles=4)
    cars.scenario = {"num_vehicles": 4, "deadline_s": 0.2}
    with pytest.raises(InputError, match="9 cars in place of 4"):
        cars.scenario = {"num_vehicles": 9}
    assert len(cars.reset(seed=0)[0]) == 4
    assert cars.scenario.deadline_s == 0.2
