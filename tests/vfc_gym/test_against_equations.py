"""The kernels, from the cars' positions to the reward, against `reference.py`."""

import numpy as np
import pytest

from tests.vfc_gym import reference
from tests.vfc_gym.roads import Bend, Square, started
from vfc_gym import task_delays
from vfc_gym.kernels.streams import FADING, SHADOWING

SCENARIOS = {
    "default": {},
    "3gpp in fog": {"rf_model": "3gpp_highway", "weather": "thick_fog"},
    "low antennas": {"rf_model": "3gpp_highway", "rf_antenna_height": "below_roof"},
    "wide headlamp": {"mobility": Bend(), "headlamp_model": "lambertian", "weather": "thick_fog"},
    "jam": {"num_vehicles": 30, "road_length_m": 62, "rf_model": "3gpp_highway"},
    "short ring": {"num_vehicles": 9, "road_length_m": 30, "weather": "moderate_fog"},
    "one lane": {"num_vehicles": 12, "num_lanes": 1, "links": "vlc", "weather": "rain"},
    "radio": {"num_vehicles": 16, "links": "rf", "min_link_rate_bps": 4e5},
    "two-way bend": {"mobility": Bend(), "rf_model": "3gpp_highway"},
    "square": {"mobility": Square(), "rf_model": "3gpp_highway", "rf_shadowing_db": 6},
    "no default": {
        "num_vehicles": 25,
        "num_lanes": 5,
        "cpu_hz": (1e9, 5e9),
        "cycles_per_bit": (50, 500),
        "rf_subchannels": 3,
        "rf_bandwidth_hz": 2e6,
        "rf_power_w": 0.02,
        "rf_noise_w_per_hz": 1e-17,
        "rf_carrier_hz": 2e9,
        "rf_path_loss_exponent": 2.4,
        "vlc_subchannels": 5,
        "vlc_bandwidth_hz": 3e6,
        "vlc_power_w": 0.4,
        "vlc_noise_a2_per_hz": 1e-18,
        "lamp_spacing_m": 1.1,
        "photodiode_diameter_m": 0.02,
        "taillight_half_angle_deg": 45,
    },
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", SCENARIOS)
def test_gains_and_rates(name, seed):
    env = started(seed, **SCENARIOS[name])
    for _ in range(seed):
        env.step(env.action_space.sample())
    simulator, slot = env._simulator, env.slot
    road = simulator.traffic.poses[0], slot.tv_seats, slot.sv_seats, simulator.traffic.ring_m
    episode_key = simulator.clocks["episode_key"][0]
    keys = (reference.splitmix64(episode_key, 4 * seed + use) for use in (FADING, SHADOWING))
    h = reference.vlc_gains(env.scenario, *road)
    g2 = reference.rf_gains(env.scenario, *road, *keys)
    gains = simulator.gains(0)
    np.testing.assert_allclose(gains.vlc.reshape(h.shape), h**2, rtol=1e-5, atol=1e-37)
    np.testing.assert_allclose(gains.rf, g2, rtol=1e-6)
    vlc_bps, rf_bps = reference.link_rates(env.scenario, h, g2)
    assert (vlc_bps + rf_bps).any()
    np.testing.assert_allclose(slot.vlc_rate_bps, vlc_bps, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(slot.rf_rate_bps, rf_bps, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("name", ["default", "no default", "two-way bend"])
def test_delays_and_every_figure_of_info(name):
    env = started(**SCENARIOS[name])
    missed = capped = 0
    for _ in range(20):
        slot, action = env.slot, env.action_space.sample()
        action[::7] = -0.999  # starves some links
        decision = env.decode(action)
        branches_s = reference.branch_delays(slot, decision)
        delays_s, offloads_s = branches_s.max(axis=0), branches_s[:-1].max(axis=0)
        caps_s = 10 * slot.task_bits * slot.cycles_per_bit / slot.tv_cpu_hz
        np.testing.assert_allclose(task_delays(slot, decision), delays_s, rtol=1e-12)
        _, reward, _, _, info = env.step(action)
        assert reward == -info["mean_tpd_s"]
        assert info == pytest.approx(
            {
                "mean_tpd_s": np.minimum(delays_s, caps_s).mean(),
                "worst_tpd_s": np.minimum(delays_s, caps_s).max(),
                "local_delay_s": branches_s[-1].mean(),
                "offload_delay_s": np.minimum(offloads_s, caps_s)[offloads_s > 0].mean(),
                "local_share": decision.partition[-1].mean(),
                "num_tasks": len(delays_s),
                "missed_deadlines": (delays_s > 0.06).sum(),
                "capped_tasks": (delays_s > caps_s).sum(),
            },
            rel=1e-12,
        )
        missed, capped = missed + info["missed_deadlines"], capped + info["capped_tasks"]
    assert missed > 0
    assert capped > 0
