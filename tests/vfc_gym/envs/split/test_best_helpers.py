import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from tests.vfc_gym.roads import started
from vfc_gym import InputError, OptimalityGap, solve_best_helpers, solve_optimum, task_delays

pytestmark = pytest.mark.filterwarnings("error")


def every_action(env):
    masks = env.action_masks().reshape(env.action_space.shape[0], -1)
    return map(np.array, itertools.product(*map(np.flatnonzero, masks)))


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), spread=st.sampled_from([1, 10]), rate_hz=st.floats(8, 25))
def test_no_action_beats_it_and_one_reaches_it(seed, spread, rate_hz):
    ranges = {"cpu_hz": (2e9 / spread, 2e9 * spread), "task_rate_hz": rate_hz}
    env = started(seed, num_vehicles=7, action_mode="discrete", **ranges)
    best = solve_best_helpers(env.slot)
    totals_s = [task_delays(env.slot, env.decode(action)).sum() for action in every_action(env)]
    least_s = min(totals_s) / max(1, env.slot.num_tvs)
    assert best.lower_bound_s <= least_s * (1 + 1e-9)
    assert best.mean_tpd_s == pytest.approx(least_s, rel=1e-6)
    assert -env.step(env.encode(best.decision))[1] == pytest.approx(best.mean_tpd_s)


def test_two_tasks_share_one_helper_as_a_line_search_would_have_them():
    env = next(
        env
        for seed in range(99)
        if (env := started(seed, num_vehicles=3, action_mode="discrete")).slot.num_links == 2
        and env.slot.num_svs == 1
    )
    slot, rates_bps = env.slot, (env.slot.vlc_rate_bps + env.slot.rf_rate_bps)[0]

    def mean_s(share):
        helped_s = slot.task_bits * (1 / rates_bps + 200 / (2e9 * np.array([share, 1 - share])))
        return np.mean(1 / (1 / helped_s + 2e9 / (200 * slot.task_bits)))

    expected_s = minimize_scalar(mean_s, bounds=(0, 1), options={"xatol": 1e-10}).fun
    assert -env.step(np.ones(3, int))[1] == pytest.approx(expected_s, rel=1e-7)


def test_it_lies_between_the_free_optimum_and_any_choice_and_prints_nothing(capfd):
    env = OptimalityGap(gym.make("VFC-v0", action_mode="discrete"))
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(5):
        free_s = solve_optimum(env.unwrapped.slot, deadline=False).mean_tpd_s
        info = env.step(env.action_space.sample())[-1]
        assert free_s < info["optimal_tpd_s"] < info["mean_tpd_s"]
    assert capfd.readouterr().out == ""


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("vfc_gym.envs.split.best_helpers._TIME_LIMIT_S", 0)
    with pytest.warns(RuntimeWarning, match="certified only to"):
        solve_best_helpers(started().slot)


def test_what_one_helper_cannot_do_is_refused():
    env = started(action_mode="discrete")
    with pytest.raises(InputError, match="solve_best_helpers gives such a decision"):
        env.encode(solve_optimum(env.slot).decision)
    for choice in (-1, 10, 0.5):
        with pytest.raises(InputError, match="whole numbers from 0 to 9"):
            env.step(np.full(40, choice))
    with pytest.raises(InputError, match='action_mode="discrete"'):
        started().action_masks()
