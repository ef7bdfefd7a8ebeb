import math
import pickle
from dataclasses import fields, replace

import gymnasium as gym
import pytest

from vfc_gym import InputError, Scenario
from vfc_gym.scenario import make_scenario, scenario_to_dict
from vfc_gym.scenario.checks import SaturationWarning
from vfc_gym.scenario.rules import UnitWarning


@pytest.mark.filterwarnings("ignore::vfc_gym.scenario.rules.UnitWarning")
@pytest.mark.parametrize("name", [spec.name for spec in fields(Scenario)])
def test_every_field_refuses_nonsense_by_name(name):
    misshapen = [(), [1] * 17] if "levels" in name else [(1, 2, 3), (2, 1)]
    for value in (-1, math.nan, math.inf, 10**400, True, "", {}, (0, 10**400), *misshapen):
        with pytest.raises(InputError, match=name) as raised:
            Scenario(**{name: value})
        assert "\n" not in str(raised.value)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"wether": "rain"}, "did you mean 'weather'"),
        ({"weather": "thick fog"}, "did you mean 'thick_fog'"),
        ({"num_vehicles": 2.5}, "whole number"),
        ({"cpu_hz": "2e9"}, "not the text '2e9'"),
        ({"rf_noise_w_per_hz": -174}, "-174 dBm/Hz is 3.98e-21"),
        ({"vehicle_width_m": 4}, "exceeds lane_width_m"),
        ({"trace_window_s": (0, 9)}, "trace_window_s needs a trace"),
    ],
)
def test_a_mistake_is_told_its_cure(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario(**settings)


@pytest.mark.parametrize(
    ("name", "value", "unit"),
    [
        ("cpu_hz", 2, "hertz"),
        ("cpu_hz", (1, 3), "hertz"),
        ("slot_s", 60, "seconds"),
        ("task_bits", (300, 500), "bits"),
        ("rf_bandwidth_hz", 0.5, "hertz"),
        ("rf_carrier_hz", 5.9, "hertz"),
        ("rf_power_w", 20, "watts"),
        ("desired_speed_mps", 120, "metres per second"),
        ("photodiode_diameter_m", 5, "metres"),
        ("taillight_half_angle_deg", 0.35, "degrees"),
    ],
)
def test_a_value_in_another_unit_is_warned_of(name, value, unit):
    with pytest.warns(UnitWarning, match=f"^{name} = .* read in {unit}"):
        assert getattr(Scenario(**{name: value}), name) == value


@pytest.mark.filterwarnings("error")
def test_a_ring_setting_beside_a_trace_is_warned_of():
    Scenario(trace="city.xml", vehicle_length_m=5)
    for name in ("num_vehicles", "road_length_m", "headway_s"):
        with pytest.warns(UserWarning, match=f"^{name} is for the ring road.* with trace set"):
            Scenario(trace="city.xml", **{name: 10})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "value"), [("rf_shadowing", "correlated"), ("rf_antenna_height", "below_roof")]
)
def test_a_highway_option_needs_that_model_and_is_stored_only_if_set(name, value):
    with pytest.warns(UserWarning, match=f"^{name} has no effect without"):
        Scenario(**{name: value})
    scenario = Scenario(rf_model="3gpp_highway", **{name: value})
    assert make_scenario(scenario_to_dict(scenario)) == scenario
    assert name not in scenario_to_dict(Scenario(rf_model="3gpp_highway"))


def test_the_road_grows_with_the_cars_unless_its_length_is_given():
    default = pickle.loads(pickle.dumps(Scenario()))
    assert default.road_length_m == 300
    assert replace(default, num_vehicles=80).road_length_m == 600
    assert make_scenario(default, num_vehicles=80).road_length_m == 600
    assert make_scenario(Scenario(road_length_m=300), num_vehicles=80).road_length_m == 300
    kept = make_scenario(num_vehicles=80, road_length_m=default.road_length_m)
    assert kept.road_length_m == 300


def test_equal_settings_make_equal_scenarios():
    typed = Scenario(task_bits=[300_000, 500_000], num_vehicles=40.0, weather=" Clear")
    assert {typed} == {Scenario()}


@pytest.mark.parametrize(
    ("env", "name", "message"),
    [
        ("VFCQueue-v0", "deadline_s", "for VFCTask-v0 only.* buffer_s limits"),
        ("VFC-v0", "edge_cpu_hz", "for VFCQueue-v0 and VFCTask-v0 only"),
        ("VFC-v0", "num_servers", "in VFCQueue-v0 and VFCTask-v0, servers stand edge_spacing_m"),
        ("VFCQueue-v0", "num_envs", r"use gym.make_vec\("),
        ("VFC-v0", "noise", "did you mean 'rf_noise_w_per_hz' or 'vlc_noise_a2_per_hz'"),
        ("VFC-v0", "numVehicles", "did you mean 'num_vehicles'"),
        ("VFC-v0", "num_lamps", "'num_lamps'; help"),
        ("VFC-v0", "gamma", "'gamma'; help"),
    ],
)
def test_a_name_is_led_to_what_does_its_job_and_to_nothing_far_fetched(env, name, message):
    with pytest.raises(InputError, match=message):
        gym.make(env, **{name: 1e9 if "hz" in name else 2})


@pytest.mark.filterwarnings("error")
def test_a_task_rate_that_saturates_is_warned_of_once():
    Scenario(task_rate_hz=40, slot_s=0.01)
    with pytest.warns(SaturationWarning, match="= 40 gives only 15.2 tasks a second"):
        scenario = Scenario(task_rate_hz=40)  # (1 - exp(-2.4)) / 0.06
    replace(scenario, num_vehicles=9)
