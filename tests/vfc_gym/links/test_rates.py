import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from tests.vfc_gym.roads import started
from vfc_gym import Scenario
from vfc_gym.links.rates import SILENT, Media, carriers_of, strongest_reception

GAINS = st.sampled_from([0, 2.0**-149, 1]) | st.floats(0, 2.0**100, width=32)


def strongest_rates_bps(gains, medium):
    return carriers_of(strongest_reception(gains.T.copy()), medium).rate_bps


@given(arrays(np.float32, array_shapes(min_dims=3, max_dims=3, max_side=9), elements=GAINS))
def test_the_strongest_receiver_is_the_argmax_with_ties_and_tiny_gains(gains):
    expected = np.where(gains.any(axis=1), gains.argmax(axis=1), SILENT)
    np.testing.assert_array_equal(strongest_reception(gains.T.copy()).target.T, expected)


def test_two_tvs_that_send_to_one_sv_interfere():
    scenario = Scenario(rf_subchannels=1, rf_power_w=0.5, rf_noise_w_per_hz=1e-6)  # noise 0.5 W
    gains = np.array([[[6, 1]]], np.float32)
    rates_bps = strongest_rates_bps(gains, Media.of(scenario).rf)
    assert rates_bps.ravel() == pytest.approx([5e5 * 2, 5e5 * math.log2(8 / 7)])


def test_light_interferes_at_each_photodiode_separately():
    scenario = Scenario(vlc_power_w=0.5, vlc_noise_a2_per_hz=1e-6)
    gains = np.array([[[8, 0, 1], [0, 3, 0]]], np.float32)
    rates_bps = strongest_rates_bps(gains, Media.of(scenario).vlc)
    expected_bps = 8 * 2.5e5 * np.log2(1 + math.e / (2 * math.pi) * np.array([8 / 2, 3, 1 / 9]))
    assert rates_bps.ravel() == pytest.approx(expected_bps)


def test_a_faint_interferer_counts_beside_a_signal_that_is_1e20_times_stronger():
    medium = Media.of(Scenario(rf_subchannels=1)).rf._replace(noise_gain=1e-30)
    rates_bps = strongest_rates_bps(np.array([[[1e-20, 1]]], np.float32), medium)
    assert rates_bps[1] == pytest.approx(5e5 * math.log2(1e20))


def test_links_fill_their_places_in_order_of_falling_rate():
    places = started(num_vehicles=200).slot.places
    rates_bps = places["vlc_rate_bps"] + places["rf_rate_bps"]
    assert (np.diff(rates_bps) <= 0).all()
    np.testing.assert_array_equal(rates_bps >= 1000, places["sv_seat"] >= 0)
    assert (rates_bps[:, 3] > 0).any()


@pytest.mark.parametrize("medium", ["vlc", "rf"])
def test_one_medium_of_a_slot_is_the_slot_of_that_scenario(medium):
    derived, simulated = started().slot.only(medium), started(links=medium).slot
    np.testing.assert_array_equal(derived.vlc_rate_bps, simulated.vlc_rate_bps)
    np.testing.assert_array_equal(derived.rf_rate_bps, simulated.rf_rate_bps)


@pytest.mark.parametrize("receivers", [1, 22, 128, 129, 300])
def test_each_layer_goes_to_the_first_of_its_strongest_receivers(receivers):
    gains = np.random.default_rng(0).integers(0, 40, (5, receivers, 8)).astype(np.float32)
    gains[0, :, 0] = 0
    heard = strongest_reception(gains)
    assert np.array_equal(heard.target, np.where(gains.any(1), gains.argmax(1), SILENT))
    assert np.array_equal(heard.gain, gains.max(1))
    assert np.array_equal(heard.loudest, gains.max(0))
    assert np.array_equal(heard.rest, gains.sum(0) - gains.max(0))
