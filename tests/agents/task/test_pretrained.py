from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import vfc_agents
import vfc_gym
from tests.vfc_gym.roads import started
from vfc_agents.task.agent import PRETRAINED
from vfc_agents.training.run_folder import RunFolder
from vfc_gym import InputError
from vfc_gym.envs import env_scenario
from vfc_gym.envs.task.observations import read_context

ID = "VFCTask-v0"
RULES = {"pretrained": "drift", "pretrained-per-car": "drift-per-car"}
WIDE_MENU = {
    "cpu_speed_levels": (1, 0.6),
    "uplink_power_levels_w": (0.1, 0.3),
    "cloud_cpu_hz": 5e10,
    "helper_choices": 5,
    "priority": (1, 3),
}


def make(name):
    return vfc_agents.make(name, env=ID)


def played_s(policy, roads=1, seed=0, **fields):
    """The summed cost of `roads` episodes from `seed` on, in the policy's own form."""
    envs = (vfc_gym.vector_cars if policy.is_per_car else gym.make_vec)(ID, roads, **fields)
    (observations, _), total_s, is_running = envs.reset(seed=seed), 0, np.ones(envs.num_envs, bool)
    while is_running.any():
        observations, _, _, is_over, info = envs.step(policy.predict(observations)[0])
        total_s += info["cost_s"][is_running].sum()
        is_running &= ~is_over
    return total_s * roads / envs.num_envs


def new_learner(policy, **fields):
    torch = pytest.importorskip("torch")
    from vfc_agents.training import learner

    config = RunFolder(PRETRAINED / policy).read_config()
    config = replace(config, steps=30_000, vary=False, scenario=env_scenario(ID, **fields))
    return learner.new_learner(config, torch.device("cpu"))


@pytest.mark.parametrize(("name", "most"), [("pretrained", 0.97), ("pretrained-per-car", 1)])
def test_it_beats_its_rule(name, most):
    assert played_s(make(name), 16) < most * played_s(make(RULES[name]), 16)


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("fields", [WIDE_MENU, {"num_vehicles": 3}, {"helper_choices": 0}])
def test_it_keeps_up_with_its_rule_on_other_roads_and_menus(name, fields):
    costs_s = [played_s(make(each), 16, episode_slots=30, **fields) for each in (name, RULES[name])]
    assert costs_s[0] < 1.03 * costs_s[1]


def test_it_acts_alike_on_one_observation_and_a_batch():
    envs, policy = gym.make_vec(ID, 16, **WIDE_MENU), make("pretrained")
    observations, _ = envs.reset(seed=0)
    for _ in range(30):  # on an empty road all choose the same
        observations = envs.step(policy.predict(observations)[0])[0]
    actions = policy.predict(observations)[0].tolist()
    assert actions == [policy.predict(row)[0] for row in observations] and len(set(actions)) > 1


def test_each_agent_refuses_the_other_form():
    env = gym.make(ID)
    observation, _ = env.reset(seed=0)
    for name, given in zip(RULES, (env.unwrapped.car_views(), observation), strict=True):
        with pytest.raises(InputError, match="agent of its own"):
            make(name).predict(given)


def test_the_context_is_read_in_si_units():
    env = started(0, ID, priority=(2, 4))
    observation, task = env.step(4)[0], env.task
    waits_s = task.waiting.free_ticks * task.waiting.tick_s
    own = [task.deadline_s, task.priority, task.miss_cost_s]
    road = [len(task.waiting.tasks) - 1, *waits_s[:, 40:].mean(1), waits_s[1, :40].mean()]
    assert task.arrival_s == 0 < road[1] < road[2]
    np.testing.assert_allclose(read_context(observation), own + road, atol=1e-5)
    np.testing.assert_allclose(read_context(env.car_views()[task.car]), own + [0] * 4, atol=1e-5)


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("fields", [{}, WIDE_MENU, {"task_bits": 9e5, "drop_penalty_s": 0.3}])
def test_a_replay_plays_as_the_agent_does_in_the_environment(name, fields):
    pytest.importorskip("torch")
    from vfc_agents.task.learners.prices import make_replay
    from vfc_agents.task.learners.replay import try_choices

    # A replay knows a deadline only in whole ticks.
    fields, policy = fields | {"episode_slots": 10, "deadline_s": 0.25}, make(name)
    replay = make_replay(started(0, ID, **fields), policy.weights, policy.is_per_car)
    draws = np.random.default_rng(0).random(len(replay.tasks))
    costs_s, pairs, _ = try_choices(replay, draws, 300.0)
    assert len(pairs) and costs_s.sum() == pytest.approx(played_s(policy, **fields))


def test_a_trial_costs_what_the_environment_makes_of_the_other_choice():
    pytest.importorskip("torch")
    from vfc_agents.task.learners.prices import make_replay
    from vfc_agents.task.learners.replay import try_choices
    from vfc_agents.task.network import OWN_COST

    fields, policy = {"episode_slots": 4, "deadline_s": 0.25}, make("pretrained")
    env = started(0, ID, **fields)
    replay = make_replay(env, policy.weights, False)
    costs_s, pairs, extra_s = try_choices(replay, np.full(len(replay.tasks), 1e-12), 1e12)
    other = np.abs(np.append(env.task.cost_s, 1) - pairs[0, 1, OWN_COST]).argmin()
    observation, total, _, is_over, _ = env.step(other)
    while not is_over:
        observation, reward, _, is_over, _ = env.step(policy.predict(observation)[0])
        total += reward
    assert extra_s[0] == pytest.approx(-total - costs_s.sum()) and extra_s[0]


@pytest.mark.parametrize("policy", ["road", "per_car"])
def test_a_short_training_ends_the_rush_to_the_servers(policy):
    learner = new_learner(policy, episode_slots=30)
    before_s = played_s(learner.policy(), 4, episode_slots=30)
    learner.train(0, learner.config.steps, 2**62)
    assert played_s(learner.policy(), 4, episode_slots=30) < 0.8 * before_s


def test_a_road_without_tasks_trains_to_an_end():
    assert new_learner("road", task_rate_hz=1e-9, episode_slots=2).train(0, 3, 2**62) == 3


def test_variations_leave_out_what_the_suite_holds_out():
    from vfc_agents.task.learners.variations import varied

    base = env_scenario(ID)
    drawn = [varied(base, np.random.default_rng(seed)) for seed in range(200)]
    unequal = [each for each in drawn if np.ndim(each.cpu_hz)]
    assert unequal and {each.energy_weight_s_per_j for each in unequal} == {0.05}
    for name in ("weather", "rf_model", "report_delay_slots", "rate_error_db", "trace"):
        assert {getattr(each, name) for each in drawn} == {getattr(base, name)}
    assert sum(each == base for each in drawn) < 10


def test_the_held_out_cost_of_the_cars_counts_each_road_once():
    pytest.importorskip("torch")
    from vfc_agents.training.held_out import HeldOut
    from vfc_agents.training.learner import HELD_OUT_SEED

    class Unbounded(HeldOut):
        def reference_s(self):
            return 1.0

    learner = new_learner("per_car", episode_slots=3)
    held_out, policy = Unbounded(learner.config), learner.policy()
    expected_s = played_s(policy, held_out.episodes, HELD_OUT_SEED, episode_slots=3)
    assert held_out.cost_s(policy) == pytest.approx(expected_s)
