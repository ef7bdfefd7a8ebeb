"""Vehicles that are not all sampled at the same times."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vfc_gym.traffic.traces import runs


def drives(*clocks):
    """Car i drives at 10 + i m/s in lane i, and is seen at the times of its clock."""
    rows = [(t, car, (10 + car) * t, 4 * car) for car, ts in enumerate(clocks) for t in ts]
    return runs.table("time,id,x_m,y_m", rows)


@settings(max_examples=25)
@given(seed=st.integers(0, 999), step_s=st.sampled_from([0.04, 0.1, 0.7]))
def test_irregular_clocks_give_the_true_motion_and_no_flicker(load, seed, step_s):
    clocks = np.random.default_rng(seed).uniform(0.5, 1.5, (4, 30)).cumsum(axis=1) * step_s
    clocks = (clocks - clocks.min()).round(4)
    trace = load(drives(*clocks))
    for t in np.linspace(2.5 * step_s, clocks[:, -1].min() - 1.5 * step_s, 20):
        assert trace.at(t).x_m == pytest.approx((10 + np.arange(4)) * t)


def test_one_slow_logger_among_many_is_always_there(load, small_blocks):
    trace = load(drives(*[np.arange(61) / 10] * 12, range(7)), window_s=(2, 5))
    assert {len(trace.at(t)) for t in np.linspace(0, 3, 50)} == {13}
    assert trace.at(0.55).x_m[trace.at(0.55).ids.index("12")] == pytest.approx(22 * 2.55)


def test_a_long_silence_is_not_bridged(load):
    trace = load(drives(np.arange(40), np.r_[0:10, 30:40] + 0.5))
    assert [len(trace.at(t)) for t in (5.2, 20.2, 35.2)] == [2, 1, 2]
