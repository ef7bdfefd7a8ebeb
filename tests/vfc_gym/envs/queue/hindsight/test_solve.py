import gymnasium as gym
import numpy as np
import pytest

import vfc_gym
from tests.vfc_gym.envs.queue.hindsight.episodes import Passing
from vfc_gym import InputError, QueueDecision, solve_hindsight

SMALL = {"num_vehicles": 10, "episode_slots": 15}


def started(**settings):
    env = gym.make("VFCQueue-v0", **settings)
    env.reset(seed=5)
    return env


def played_s(env, actions):
    return sum(env.step(action)[-1]["cost_s"] for action in actions)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("settings", "apart"),
    [
        ({}, 1e-3),
        (SMALL | {"energy_weight_s_per_j": 0}, 1e-3),
        (SMALL | {"edge_cpu_hz": 0}, 1e-3),
        (SMALL | {"task_rate_hz": 0}, 0),
        (SMALL | {"buffer_s": 0}, 1e-3),
        (SMALL | {"cycles_per_bit": 5000}, 0.2),
        (SMALL | {"drop_penalty_s": 0}, 0.2),
        (SMALL | {"action_mode": "discrete"}, 1.5),
        ({"episode_slots": 15, "mobility": Passing()}, 1e-3),
        ({"episode_slots": 1, "num_vehicles": 1}, 1e-3),
    ],
    ids=lambda value: ",".join(value) if isinstance(value, dict) else "",
)
def test_the_actions_cost_what_is_said_and_come_near_the_bound(settings, apart):
    env = started(**settings)
    best = solve_hindsight(env)
    assert all(action in env.action_space for action in best.actions)
    assert played_s(env, best.actions) == pytest.approx(best.cost_s, rel=1e-12)
    assert best.lower_bound_s <= best.cost_s <= best.lower_bound_s * (1 + apart)


def test_discrete_actions_share_the_bound_and_beat_plain_rounding():
    full, discrete = started(**SMALL), started(**SMALL, action_mode="discrete")
    plan, best = solve_hindsight(full), solve_hindsight(discrete)
    assert best.lower_bound_s == plan.lower_bound_s
    decisions = map(full.unwrapped.decode, plan.actions)
    assert best.cost_s < played_s(discrete, map(discrete.unwrapped.encode, decisions))


def test_it_covers_the_whole_episode_at_any_time_and_leaves_the_env_as_it_was():
    env, twin = started(**SMALL), started(**SMALL)
    first = solve_hindsight(env.unwrapped)
    idle = env.unwrapped.encode(QueueDecision(np.zeros(10), np.zeros((10, 10))))
    for t in range(15):
        np.testing.assert_equal(env.step(idle), twin.step(idle))
        if t in (6, 14):
            np.testing.assert_equal(vars(solve_hindsight(env)), vars(first))
    np.testing.assert_equal(env.reset(), twin.reset())


@pytest.mark.parametrize("action_mode", ["full", "discrete"])
def test_the_cars_get_their_own_actions(action_mode):
    cars = vfc_gym.parallel_env(env="VFCQueue-v0", action_mode=action_mode, **SMALL)
    cars.reset(seed=5)
    best = solve_hindsight(cars)
    cost_s = sum(cars.step(actions)[-1]["car_0"]["cost_s"] for actions in best.actions)
    assert cost_s == pytest.approx(best.cost_s, rel=1e-12)
    assert best.cost_s == solve_hindsight(started(action_mode=action_mode, **SMALL)).cost_s


@pytest.mark.parametrize("overload", [{}, {"task_bits": 3e6, "buffer_s": 0.2}], ids=str)
@pytest.mark.parametrize("action_mode", ["full", "discrete"])
def test_a_time_limit_is_bounded_without_what_comes_after_it(action_mode, overload):
    env = gym.make("VFCQueue-v0", max_episode_steps=6, action_mode=action_mode, **SMALL | overload)
    env.reset(seed=5)
    best = solve_hindsight(env)
    steps = [env.step(action) for action in best.actions]
    assert [step[3] for step in steps] == [False] * 5 + [True]
    assert sum(step[-1]["cost_s"] for step in steps) == pytest.approx(best.cost_s, rel=1e-12)
    assert best.lower_bound_s <= best.cost_s
    assert action_mode == "discrete" or best.cost_s < 1.1 * best.lower_bound_s


def test_anything_else_is_refused():
    env = started(**SMALL).unwrapped
    others = gym.make("VFC-v0"), gym.make_vec("VFCQueue-v0", 2), env.slot, type(env), "VFCQueue-v0"
    for other in others:
        with pytest.raises(InputError, match="needs one environment with queues"):
            solve_hindsight(other)
    with pytest.raises(gym.error.ResetNeeded):
        solve_hindsight(gym.make("VFCQueue-v0"))
