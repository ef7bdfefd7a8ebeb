import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vfc_gym.envs.task.hindsight.episodes import (
    NO_CHOICE,
    any_episode,
    episode_of,
    least_cost_s,
    stored_episodes,
)
from tests.vfc_gym.envs.task.scenarios import SETTINGS, played
from vfc_gym.envs.task.hindsight import solve_episode
from vfc_gym.envs.task.serving import NONE
from vfc_gym.errors import InputError

STORED = list(stored_episodes())


@settings(max_examples=200, deadline=None, derandomize=True)
@given(any_episode(), st.sampled_from([1e-9, 0.02, 0.2]))
def test_the_least_cost_lies_between_the_bound_and_the_actions(episode, effort):
    best, least_s = solve_episode(episode, effort), least_cost_s(episode)
    assert 0 <= best.lower_bound_s <= least_s <= best.cost_s * (1 + 1e-12)
    assert best.cost_s == episode.costs_s(best.actions).sum()
    for task, action in enumerate(best.actions):
        assert np.append(episode.choices["fixed_cost_s"][task], 0)[action] < math.inf


@pytest.mark.parametrize(("episode", "least_s"), STORED)
def test_both_are_close_to_the_stored_least_costs(episode, least_s):
    best = solve_episode(episode)
    assert 0.97 * least_s <= best.lower_bound_s <= least_s
    assert best.cost_s == pytest.approx(least_s)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(SETTINGS, st.integers(0, 20))
def test_the_environment_charges_what_the_actions_claim(fields, seed):
    env, steps = played(fields, seed)
    env.reset(seed=seed)
    episode = env.unwrapped.episode()
    best = solve_episode(episode, 0.2)
    assert sum(-env.step(action)[1] for action in best.actions) == pytest.approx(best.cost_s)
    assert best.lower_bound_s <= min(best.cost_s, sum(info["cost_s"] for *_, info in steps))
    start = episode.first(5)
    assert solve_episode(start, 0.2).lower_bound_s <= least_cost_s(start)


@pytest.mark.parametrize(
    ("fields", "most"),
    [
        ({}, 1.025),
        ({"drop_penalty_s": 1e6}, 1.025),
        ({"task_rate_hz": 25, "priority": (1, 4)}, 1.05),
        ({"task_rate_hz": 25, "drop_penalty_s": 10}, 1.3),
    ],
)
def test_the_actions_come_close_to_the_bound_on_a_full_road(fields, most):
    env = gym.make("VFCTask-v0", episode_slots=15, **fields)
    env.reset(seed=0)
    best, hasty = (solve_episode(env.unwrapped.episode(), effort) for effort in (1, 0.02))
    assert hasty.lower_bound_s < best.lower_bound_s < best.cost_s < most * best.lower_bound_s


def test_two_tasks_that_want_one_cpu():
    # The first takes 0.3 s. The second would end after its deadline, or take 0.7 s elsewhere.
    choices = [[(0, NONE, 0, 3, 0.0), NO_CHOICE], [(0, NONE, 0, 3, 0.0), (1, NONE, 2, 3, 0.2)]]
    best = solve_episode(episode_of([(0, 5, 0.1, 1.0)] * 2, choices, 2))
    assert best.actions.tolist() == [0, 1]
    assert best.cost_s == pytest.approx(1.0)
    assert best.lower_bound_s == pytest.approx(1.0, rel=1e-3)


def test_tasks_that_no_node_can_serve_are_dropped():
    choices = [[(0, NONE, 0, 6, 0.0), NO_CHOICE]] * 3
    best = solve_episode(episode_of([(0, 5, 0.1, 2.0)] * 3, choices, 1))
    assert best.actions.tolist() == [2, 2, 2]
    assert best.lower_bound_s == pytest.approx(6.0) == best.cost_s


def test_solving_again_gives_the_same():
    first, second = (solve_episode(STORED[0][0], 0.05) for _ in range(2))
    assert first.lower_bound_s == second.lower_bound_s
    assert first.actions.tolist() == second.actions.tolist()


@pytest.mark.parametrize("effort", [0, -1, math.nan, math.inf])
def test_an_effort_that_is_no_amount_is_refused(effort):
    with pytest.raises(InputError, match="effort must be a number above 0"):
        solve_episode(STORED[0][0], effort)


def test_a_bound_too_large_for_memory_is_refused():
    episode = STORED[0][0]
    tasks, choices = (table[:1].repeat(200_000, axis=0) for table in episode[:2])
    with pytest.raises(InputError, match=r"200,000 tasks.*GB.*lower episode_slots"):
        solve_episode(episode._replace(tasks=tasks, choices=choices))
