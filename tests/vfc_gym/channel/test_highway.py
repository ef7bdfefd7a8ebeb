"""The constants and the rule for shadowing are those in the source of ns-3's V2V highway model."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from tests.vfc_gym.roads import path_losses_db, play, started
from vfc_gym import InputError, Vehicles

HIGHWAY = {"rf_model": "3gpp_highway", "rf_carrier_hz": 1e9}
CORRELATED = HIGHWAY | {"rf_shadowing": "correlated"}


class Script:
    """In slot i, the cars `ids(i)` stand at the points `points_m(i)`, given as x + 1j · y."""

    def __init__(self, points_m, ids=None):
        self.points_m, self.ids, self.max_vehicles = points_m, ids, len(points_m(0))

    def reset(self, rng):
        self.slot = -1
        return self.step(0)

    def step(self, duration_s):
        self.slot += 1
        points_m = np.array(self.points_m(self.slot), complex)
        ids = self.ids(self.slot) if self.ids else range(len(points_m))
        return Vehicles(ids, points_m.real, points_m.imag)


def losses_db(xs_m, slots, **settings):
    return path_losses_db(Script(lambda slot: xs_m), slots, **HIGHWAY | settings).compressed()


def correlation(losses, lag):
    return np.ma.corrcoef(losses[lag:], losses[:-lag])[0, 1]


@pytest.mark.parametrize(("distance_m", "ns3_db"), [(10, 66.3794), (100, 86.3794), (1e3, 106.3794)])
def test_line_of_sight_has_the_test_values_of_ns3(distance_m, ns3_db):
    losses = losses_db([0, distance_m], 20, rf_carrier_hz=5e9, rf_shadowing_db=0)
    assert (losses.min(), losses.max()) == pytest.approx((ns3_db, ns3_db), abs=1e-4)


def test_shadowing_is_normal_with_3_db_and_by_default_fresh_in_each_slot():
    losses = path_losses_db(Script(lambda slot: [0, 100]), 2000, **HIGHWAY)
    assert stats.kstest(losses.compressed(), stats.norm(72.4, 3).cdf).pvalue > 0.001
    assert abs(correlation(losses, 1)) < 0.15


@pytest.mark.parametrize(
    ("height", "distance_m", "mean_db", "deviation_db"),
    [("roof", 100, 5, 4), ("roof", 1e3, 9, 4), ("below_roof", 100, 9, 4.5)],
)
def test_a_car_in_the_line_adds_a_clipped_normal_loss(height, distance_m, mean_db, deviation_db):
    losses = losses_db([0, distance_m, 50], 2000, rf_antenna_height=height, rf_shadowing_db=0)
    extra_db, levels = losses - 32.4 - 20 * np.log10(distance_m), [0.002, 0.25, 0.5, 0.9]
    expected_db = np.maximum(0, stats.norm(mean_db, deviation_db).ppf(levels))
    assert np.quantile(extra_db, levels) == pytest.approx(expected_db, abs=0.6)


def test_antennas_above_the_roof_lose_nothing_at_any_distance():
    losses = losses_db([0, 1e4, 50], 20, rf_antenna_height="above_roof", rf_shadowing_db=0)
    assert (losses.min(), losses.max()) == pytest.approx((112.4, 112.4), abs=1e-4)


@pytest.mark.parametrize(("between", "correlation_m"), [([], 10), ([0.5], 13)])
def test_correlated_shadowing_follows_ns3s_recursion(between, correlation_m):
    """One car circles the other. The draws are those of the independent model."""

    def offset_m(slot):
        return 100 * np.exp(0.03j * slot)

    road = Script(lambda slot: [7 * slot + part * offset_m(slot) for part in (0, 1, *between)])
    fresh, shadows = (
        path_losses_db(road, 100, rf_antenna_height="above_roof", **settings) - 72.4
        for settings in (HIGHWAY, CORRELATED)
    )
    slots = np.flatnonzero(~fresh.mask)
    expected = [fresh[slots[0]]]
    for last, slot in itertools.pairwise(slots):
        kept = np.exp(-abs(offset_m(slot) - offset_m(last)) / correlation_m)
        expected.append(kept * expected[-1] + np.sqrt(1 - kept**2) * fresh[slot])
    assert len(expected) > 30
    np.testing.assert_allclose(shadows.compressed(), expected, atol=1e-3)


@pytest.mark.parametrize(
    "road",
    [
        Script(lambda slot: [0, 100, 50 + 9j * (slot >= 20)]),
        Script(lambda slot: [0, 100], ids=lambda slot: ["a", "b" if slot < 20 else "c"]),
        Script(lambda slot: [0, 100], ids=lambda slot: ["a" if slot < 20 else "c", "b"]),
    ],
    ids=["the line clears", "a new car in seat 1", "a new car in seat 0"],
)
def test_shadowing_of_standing_cars_stays_until_the_line_or_a_car_changes(road):
    losses = path_losses_db(road, 40, rf_antenna_height="above_roof", **CORRELATED)
    assert losses[:20].ptp() < 1e-4
    assert losses[20:].ptp() < 1e-4
    assert losses.ptp() > 0.01


def test_correlated_shadowing_starts_afresh_with_each_episode_on_each_road():
    env, envs = started(**CORRELATED), gym.make_vec("VFC-v0", 16, threads=2, **CORRELATED)
    first = play(env, 3, seed=15)
    np.testing.assert_equal(play(env, 3, seed=15), first)
    np.testing.assert_equal(play(envs, 3, seed=0)[-1][0]["rf_rate"][15], first[-1][0]["rf_rate"])


def test_too_many_pairs_to_remember_are_refused():
    with pytest.raises(InputError, match=r"Correlated shadowing needs 2.3 GB .* 4,000 cars × 9"):
        gym.make_vec("VFC-v0", 9, num_vehicles=4000, **CORRELATED)
