import itertools
import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vfc_agents
from tests.agents.joint.slots import exact_s, gap, started
from vfc_agents.joint.baselines.search import JointSearch
from vfc_gym import InputError
from vfc_gym.envs.joint.slot import SILENCE

TINY = {"num_vehicles": 6, "vlc_subchannels": 1, "rf_subchannels": 1}


def every_option(joint):
    rows = joint.receivers.reshape(-1, SILENCE + 1)
    return [[*np.flatnonzero(row >= 0), SILENCE] for row in rows]


def test_the_search_finds_what_exhaustive_search_finds_on_tiny_slots():
    excesses, beats_rule = [], 0
    for seed in range(200):
        if beats_rule == 25:
            break
        env, observation = started(seed, **TINY)
        joint, options = env.joint_slot, every_option(env.joint_slot)
        if not 16 <= math.prod(map(len, options)) <= 1000:
            continue
        assignments = (np.reshape(choices, (2, -1)) for choices in itertools.product(*options))
        best_s = min(exact_s(joint, choices) for choices in assignments)
        beats_rule += best_s < 0.999 * exact_s(joint, joint.strongest_choices)
        excesses.append(-env.step(JointSearch().predict(observation)[0])[1] / best_s - 1)
    assert beats_rule >= 25
    assert min(excesses) > -1e-7
    assert np.mean(np.array(excesses) < 1e-6) >= 0.9, np.round(excesses, 4)
    assert np.mean(excesses) < 1e-3


def test_the_search_is_at_least_14_percent_below_the_optimum_of_vfc_v0():
    assert gap(vfc_agents.make("joint"), range(30)) < -0.14


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    seed=st.integers(0, 999),
    fields=st.fixed_dictionaries(
        {
            "num_vehicles": st.sampled_from([1, 3, 40]),
            "task_rate_hz": st.sampled_from([0, 10, 40, 1e4]),
            "links": st.sampled_from(["both", "vlc", "rf"]),
            "cpu_hz": st.sampled_from([1e6, 2e9, (1e6, 1e12)]),
            "rf_subchannels": st.sampled_from([1, 8]),
            "min_link_rate_bps": st.sampled_from([1e-3, 5e6]),
        }
    ),
)
def test_the_search_is_never_worse_than_the_papers_rule(seed, fields):
    assert gap(JointSearch(sweeps=3), [seed], **fields) <= 1e-6


def test_a_bad_end_of_the_annealing_is_replaced_by_the_papers_rule():
    class Silent(JointSearch):
        def search(self, joint):
            return np.full_like(joint.strongest_choices, SILENCE)

    assert gap(Silent(), range(3)) == pytest.approx(0)


def test_seeds_repeat_and_differ():
    _, observation = started(0)
    actions = []
    for own_seed, episode_seed in [(0, 5), (0, 5), (1, 5), (0, 6)]:
        policy = JointSearch(seed=own_seed)
        policy.reseed(episode_seed)
        actions.append(policy.predict(observation)[0])
    assert [np.array_equal(actions[0], action) for action in actions[1:]] == [True, False, False]


def test_it_answers_a_vector_environment():
    envs = gym.make_vec("VFCJoint-v0", 2, action_mode="radio")
    actions, _ = JointSearch().predict(envs.reset(seed=0)[0])
    searched = envs.step(actions)[1]
    envs.reset(seed=0)
    assert (searched > envs.step(0 * actions)[1]).all()


def test_misuse_is_named():
    with pytest.raises(InputError, match="sweeps"):
        vfc_agents.make("joint", sweeps=0)
    with pytest.raises(InputError, match="predict"):
        JointSearch().decide(started(0)[0].slot)
