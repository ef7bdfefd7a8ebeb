from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vfc_gym.roads import Bend, play, started
from vfc_gym import InputError, Scenario, slot_from_observation, solve_optimum, task_delays
from vfc_gym.envs.split.observations import observe
from vfc_gym.envs.split.optimum import certified
from vfc_gym.scenario.rules import Number

UNEQUAL = {"cpu_hz": (1e8, 1e10), "cycles_per_bit": (10, 900), "slot_s": 0.1}
# The rest would mostly make roads that do not hold their cars.
CAR_SIZES = {"road_length_m", "vehicle_length_m", "vehicle_width_m", "min_gap_m", "lane_width_m"}
EXTREMES = {
    spec.name: st.sampled_from([rule.low, rule.high])
    for spec in fields(Scenario)
    if isinstance(rule := spec.metadata["rule"], Number)
    and spec.name not in CAR_SIZES
    and spec.metadata["is_common"]
} | {
    "num_vehicles": st.sampled_from([1, 2, 15]),
    "num_lanes": st.sampled_from([1, 100]),
    "rf_subchannels": st.sampled_from([1, 64]),
    "vlc_subchannels": st.sampled_from([1, 64]),
    "rf_model": st.just("3gpp_highway"),
    "weather": st.just("thick_fog"),
}


def test_each_key_has_its_documented_scale():
    env = started(**UNEQUAL)
    seen, slot = play(env, 1)[0][0], env.slot
    tvs, svs = slot.tv_seats, slot.sv_seats
    np.testing.assert_equal(np.flatnonzero(seen["task_mask"]), tvs)
    np.testing.assert_equal(np.flatnonzero(seen["service_mask"]), svs)
    places = np.flatnonzero(seen["link_mask"])
    v = np.searchsorted(svs, np.rint(40 * seen["link_target"][places]))
    u = np.searchsorted(tvs, places // 9)
    assert len(places) == slot.num_links
    for key, where, ratio in (
        ("task_size", tvs, slot.task_bits / 4e5),
        ("intensity", tvs, slot.cycles_per_bit / 200),
        ("cpu_speed", np.r_[tvs, svs], np.r_[slot.tv_cpu_hz, slot.sv_cpu_hz] / 2e9),
        ("vlc_rate", places, 1 + slot.vlc_rate_bps[v, u] / 1e6),
        ("rf_rate", places, 1 + slot.rf_rate_bps[v, u] / 1e6),
        ("deadline", 0, 0.1 / 0.06),
    ):
        expected = np.zeros(len(seen[key]))
        expected[where] = np.log10(ratio)
        np.testing.assert_allclose(seen[key], expected, rtol=1e-6, err_msg=key)


@pytest.mark.parametrize("scenario", [UNEQUAL, {"mobility": Bend()}, {"num_vehicles": 700}])
def test_the_observation_holds_the_whole_slot(scenario):
    env = started(**scenario)
    observation = play(env, 1)[0][0]
    rebuilt = slot_from_observation(observation)
    for name in (
        *("tv_seats", "sv_seats", "task_bits", "cycles_per_bit", "tv_cpu_hz", "sv_cpu_hz"),
        *("vlc_rate_bps", "rf_rate_bps", "deadline_s"),
    ):
        np.testing.assert_allclose(getattr(rebuilt, name), getattr(env.slot, name), 1e-6, 1e-8)
    np.testing.assert_equal(observe(env.slot), observation)


def test_an_observation_is_not_overwritten_by_later_steps():
    env = started()
    observation, _ = env.reset(seed=0)
    play(env, 2)
    np.testing.assert_equal(observation, started().reset(seed=0)[0])


@pytest.mark.filterwarnings(
    "error", "ignore::vfc_gym.scenario.rules.UnitWarning", "ignore:task_rate_hz = .* gives only"
)
@settings(max_examples=150)
@given(st.fixed_dictionaries({}, optional=EXTREMES))
def test_at_the_limits_of_the_settings_observations_stay_in_their_space(extremes):
    env = started(**extremes)
    for observation, reward, *_ in play(env, 2):
        assert observation in env.observation_space
        assert {values.dtype for values in observation.values()} == {np.dtype("f4")}
        assert -np.inf < reward <= 0
    assert np.isfinite(task_delays(env.slot, solve_optimum(env.slot).decision)).all()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda seen: np.concatenate(list(seen.values())), "own observation, a dict of"),
        (lambda seen: {key: x[None] for key, x in seen.items()}, "not a batch"),
        (lambda seen: seen | {"link_target": 3 * seen["link_target"]}, "unnormalised"),
        (lambda seen: {key: x - x.mean() for key, x in seen.items()}, "unnormalised"),
        (lambda seen: seen | {"task_size": seen["task_size"][:5]}, r"task_size has shape \(5,\)"),
        (
            lambda seen: (
                seen | {"link_target": seen["link_target"].clip(seen["link_target"].max())}
            ),
            "another idle car",
        ),
        (lambda seen: seen | {"service_mask": seen["task_mask"]}, "another idle car"),
        (lambda seen: seen | {"cpu_speed": seen["cpu_speed"] * np.nan}, "unnormalised"),
        (lambda seen: seen | {"cpu_speed": seen["cpu_speed"] - 999}, "unnormalised"),
    ],
)
def test_a_changed_observation_is_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        slot_from_observation(spoil(started().reset(seed=0)[0]))


@pytest.mark.filterwarnings("error")
def test_a_link_whose_rates_are_wiped_is_no_link():
    observation = observe(started().slot)
    observation["rf_rate"][:] = 0
    slot = slot_from_observation(observation)
    assert 0 < slot.num_links == np.count_nonzero(observation["vlc_rate"])
    assert slot.num_links < observation["link_mask"].sum()
    best = solve_optimum(slot, deadline=False)
    assert task_delays(slot, best.decision).mean() == pytest.approx(best.lower_bound_s, rel=1e-6)


@pytest.mark.parametrize("times_s", [(np.nan, 1), (1, np.nan), (np.inf, np.inf)])
def test_no_certificate_passes_on_nan(times_s):
    with pytest.raises(InputError, match="no finite delay"):
        certified(started().slot, np.zeros(0), *times_s, True)
