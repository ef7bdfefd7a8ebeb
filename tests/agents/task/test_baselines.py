import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vfc_agents
from tests.vfc_gym.envs.task.scenarios import SETTINGS
from tests.vfc_gym.roads import started
from vfc_agents.task.baselines.lookahead import Futures, Situation, play_ranks, rollout_values_s
from vfc_gym import InputError, solve_hindsight

ID = "VFCTask-v0"


def make(name, **options):
    return vfc_agents.make(name, env=ID, **options)


def turns(env, policy):
    """Play the rest of an episode, and yield each task with its action and cost."""
    is_over = env.task is None
    while not is_over:
        action = policy.decide(task := env.task)
        _, reward, _, is_over, _ = env.step(action)
        yield task, action, -reward


def cost_s(name, seed, fields, **options):
    policy = make(name, **options)
    return sum(cost for *_, cost in turns(started(seed, ID, **fields), policy))


def test_drift_takes_the_least_score_of_a_hand_calculation():
    own, server, band = 3, 100, 20
    policy = make("drift", own=own, helper=0, server=server, band=band)
    for task, action, _ in turns(started(0, ID, episode_slots=8), policy):
        scores = task.delay_s + 0.05 * task.energy_j
        scores += (
            np.array([own, 0, 0, 0, server, server]) * (task.delay_s**2 - task.cpu_wait_s**2) / 2
        )
        scores[4:] += band * (task.send_s * (task.band_wait_s + task.send_s / 2))[4:]
        scores[~task.exists | (task.delay_s > task.deadline_s)] = np.inf
        assert np.isinf(scores.min()) or action == np.append(scores, 1).argmin()


@pytest.mark.parametrize("name", ["local", "edge", "greedy", "drift"])
def test_a_rule_acts_alike_on_a_task_an_observation_and_a_batch(name):
    envs, policy = gym.make_vec(ID, 3), make(name)
    observations, _ = envs.reset(seed=0)
    agreed = []
    for _ in range(60):
        actions, _ = policy.predict(observations)
        assert actions.tolist() == [policy.predict(one)[0] for one in observations]
        agreed += list(actions == [policy.decide(task) for task in envs.tasks])
        observations, *_ = envs.step(actions)
    assert np.mean(agreed) > 0.97  # float32 may break a tie the other way


def test_simple_rules_take_only_what_exists():
    fields = {"num_vehicles": 3, "edge_cpu_hz": 0, "episode_slots": 60}
    assert cost_s("edge", 0, fields) == cost_s("local", 0, fields)
    played = list(turns(started(0, ID, **fields), make("random")))
    assert all(task.exists[action] for task, action, _ in played)
    assert {action for _, action, _ in played} == {0, 1, 2}


@settings(max_examples=15)
@given(SETTINGS, st.integers(0, 2**32))
def test_looking_ahead_predicts_what_drift_then_costs(fields, seed):
    env, drift = started(seed, ID, **fields), make("drift")
    if env.task is None:
        return
    now = Situation.of(env.task, drift)
    slot = list(itertools.islice(turns(env, drift), len(now.tasks)))
    no_future = Futures(now.tasks[:0], now.choices[:0], np.zeros((1, 1), np.int64), np.ones(1))
    first = np.array([slot[0][1] if slot[0][0].is_on_time.any() else len(now.weights)])
    assert rollout_values_s(now, first, no_future, 0.0) == pytest.approx(sum(c for *_, c in slot))
    sums_s, _ = play_ranks(now, np.zeros((1, len(slot)), np.int64))
    scores_s = [
        np.min(drift.scores_s(task), where=task.is_on_time, initial=task.miss_cost_s)
        for task, *_ in slot
    ]
    assert sums_s == pytest.approx(sum(scores_s))
    assert rollout_values_s(now, first, no_future, 1.0) == pytest.approx(sums_s)


@pytest.mark.parametrize("name", ["pso", "cmaes"])
def test_a_search_improves_on_drifts_plan_for_a_slot(name):
    def slot_score_s(name, seed, **options):
        played = turns(started(seed, ID, episode_slots=1), make(name, **options))
        return sum(
            make("drift").scores_s(task)[k] if k < 6 and task.is_on_time[k] else 1
            for task, k, _ in played
        )

    gains_s = [slot_score_s("drift", s) - slot_score_s(name, s, evaluations=600) for s in range(4)]
    assert min(gains_s) > -1e-9 and sum(gains_s) > 0.01


def test_the_order_of_the_policies():
    names = "rollout", "drift", "greedy", "random", "local"
    costs_s = [sum(cost_s(name, s, {"episode_slots": 25}) for s in range(3)) for name in names]
    assert costs_s == sorted(costs_s)


def test_rollout_forgets_the_last_episode_and_bears_empty_slots():
    fields, used = {"num_vehicles": 3, "task_rate_hz": 2, "episode_slots": 40}, make("rollout")
    list(turns(started(1, ID, **fields), used))
    fresh = make("rollout")
    played = []
    for policy in (used, fresh):
        policy.reseed(2)
        played.append([action for _, action, _ in turns(started(2, ID, **fields), policy)])
    assert played[0] == played[1] != []


def test_hindsight_plays_the_actions_of_the_episode_that_it_has_seen():
    fields, policy = {"num_vehicles": 6, "episode_slots": 5}, make("hindsight")
    policy.foresee(env := started(0, ID, **fields))
    assert sum(c for *_, c in turns(env, policy)) == pytest.approx(solve_hindsight(env).cost_s)
    with pytest.raises(InputError, match="foresee"):
        policy.decide(started(1, ID, **fields).task)


def test_a_policy_that_is_given_the_wrong_thing_says_what_it_needs():
    env = gym.make(ID).unwrapped
    observation, _ = env.reset(seed=0)
    for name, message in [("rollout", r"decide\(env.unwrapped.task"), ("drift-per-car", "one car")]:
        with pytest.raises(InputError, match=message):
            make(name).predict(observation)
    with pytest.raises(InputError, match="not normalised"):
        make("drift").predict(observation / 2)
