import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.agents.split.baselines.slots import drawn_slots, radio_slot
from vfc_agents.registry import make
from vfc_gym import Slot, solve_optimum, task_delays

NAMES = ["local", "random", "equal", "optimal", "rbmm", "vlc-only", "rf-only", "pso", "cmaes"]


def small(name, **options):
    return make(name, **options, **({"evaluations": 60} if name in ("pso", "cmaes") else {}))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("slot", "expected_s"),
    [
        pytest.param(radio_slot([], np.zeros((2, 0))), [], id="no task"),
        pytest.param(radio_slot([], np.zeros((0, 0))), [], id="no car"),
        pytest.param(radio_slot([4e5, 2e5], np.zeros((0, 2))), [0.04, 0.02], id="no SV"),
        pytest.param(radio_slot([4e5], [[0], [0]]), [0.04], id="no link"),
        pytest.param(radio_slot([8e5], [[0]]), [0.08], id="no link and late"),
    ],
)
def test_tasks_stay_local_where_they_must(name, slot, expected_s):
    assert task_delays(slot, small(name).decide(slot)) == pytest.approx(expected_s)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("action_mode", ["full", "allocation"])
def test_predict_plays_the_decision(name, action_mode):
    env = gym.make("VFC-v0", num_vehicles=12, action_mode=action_mode)
    observation, _ = env.reset(seed=1)
    slot = env.unwrapped.slot
    decided_s = task_delays(slot, small(name).decide(slot)).mean()
    action, state = small(name, action_mode=action_mode).predict(observation)
    assert state is None and action in env.action_space
    played_s = env.step(action)[4]["mean_tpd_s"]
    # Encoding hands out spare CPU, and allocation mode also picks the best partition.
    assert solve_optimum(slot).lower_bound_s <= played_s <= decided_s * 1.001
    if action_mode == "full" and name != "random":
        assert played_s == pytest.approx(decided_s, rel=1e-3)


@pytest.mark.parametrize("name", NAMES)
def test_a_used_policy_pickles(name):
    policy, (slot,) = small(name), drawn_slots(1, num_vehicles=10)
    policy.decide(slot)
    copy = pickle.loads(pickle.dumps(policy))
    assert np.array_equal(copy.decide(slot).partition, policy.decide(slot).partition)


@pytest.mark.parametrize("name", ["random", "pso", "cmaes"])
def test_seeds_decide_and_zero_is_one_of_them(name):
    (slot,) = drawn_slots(1)

    def partition(seed, episode=None, used=False):
        # On a budget of a few rounds PSO often returns its start point, whatever the seed.
        policy = make(name, seed=seed, **({} if name == "random" else {"evaluations": 400}))
        if used:
            policy.decide(slot)
        if episode is not None:
            policy.reseed(episode)
        return policy.decide(slot).partition.tolist()

    assert partition(0) == partition(0) != partition(1)
    assert partition(0, episode=5) == partition(0, episode=5, used=True) != partition(0, episode=6)
    assert partition(0, episode=5) != partition(1, episode=5)


@settings(max_examples=15)
@given(st.integers(1, 4), st.integers(1, 4), st.integers(0, 2**32))
def test_decisions_are_feasible_and_never_beat_the_bound(num_tvs, num_svs, seed):
    rng, pairs = np.random.default_rng(seed), (num_svs, num_tvs)
    slot = Slot.from_rates(
        task_bits=10 ** rng.uniform(3, 7, num_tvs),
        cycles_per_bit=200,
        tv_cpu_hz=10 ** rng.uniform(8, 10, num_tvs),
        sv_cpu_hz=10 ** rng.uniform(8, 11, num_svs),
        vlc_rate_bps=10 ** rng.uniform(3, 9, pairs) * (rng.random(pairs) < 0.4),
        rf_rate_bps=10 ** rng.uniform(3, 9, pairs) * (rng.random(pairs) < 0.6),
    )
    bound_s = solve_optimum(slot, deadline=False).lower_bound_s
    for name in NAMES:
        assert bound_s * (1 - 1e-9) <= task_delays(slot, small(name).decide(slot)).mean() < np.inf


def test_stable_baselines3_evaluates_a_baseline():
    pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.evaluation import evaluate_policy

    scenario = {"task_bits": 4e5, "episode_slots": 3}
    envs = make_vec_env(lambda: gym.make("VFC-v0", **scenario), n_envs=2, seed=0)
    local, _ = evaluate_policy(make("local"), envs, n_eval_episodes=2)
    equal, _ = evaluate_policy(make("equal"), envs, n_eval_episodes=2)
    assert local == pytest.approx(-3 * 0.04, rel=1e-4)
    assert equal > 0.85 * local
