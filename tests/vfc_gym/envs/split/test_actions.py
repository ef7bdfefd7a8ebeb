import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vfc_gym.envs.split.programme import random_numbers
from tests.vfc_gym.roads import play, started
from vfc_gym import Decision, InputError, Slot, solve_optimum, task_delays
from vfc_gym.envs.split.actions import decode, encode

MODES = ["full", "allocation"]
# Alone, task 0 takes 40 ms locally, 50 on SV 1 (its first place) and 80 on SV 0 (its second).
SLOT = Slot.from_rates(
    task_bits=[4e5, 4e5],
    cycles_per_bit=200,
    tv_cpu_hz=2e9,
    sv_cpu_hz=[2e9, 2e9],
    vlc_rate_bps=0,
    rf_rate_bps=[[1e7, 1e7], [4e7, 0]],
)


def test_a_full_action_by_hand():
    weights = np.ones((4, 5))
    weights[0] = [0.5, 1, 0.5, 0.125, 0.25]
    weights[1] = [0, 0, 1, 0.75, 1]
    decision = decode(SLOT, 2 * weights.ravel() - 1, "full")
    np.testing.assert_allclose(decision.allocation, [[0.25, 0.75], [1, 0]])
    speeds = np.array([0.5 / 80, 1 / 50, 0.5 / 40])
    np.testing.assert_allclose(decision.partition.T, [speeds / speeds.sum(), [0, 0, 1]])


def test_an_allocation_by_hand():
    decision = decode(SLOT, [-1, 1, 1, 1, 1, 1, 1, 1], "allocation")
    np.testing.assert_allclose(decision.allocation, [[0.5, 0.5], [0, 0]])
    np.testing.assert_allclose(decision.partition.T, [[0.25, 0, 0.75]] * 2)  # 120 ms against 40


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"cpu_hz": (1e8, 1e10), "task_bits": (1e4, 1e7), "rf_bandwidth_hz": 1e8},
        {"num_vehicles": 100, "links": "rf", "min_link_rate_bps": 1},
    ],
    ids=["default", "unequal", "weak links"],
)
def test_the_optimum_played_through_step_gets_its_own_value(fields, mode):
    env = started(action_mode=mode, **fields)
    for _ in range(20):
        best = solve_optimum(env.slot)
        action = env.encode(best.decision)
        assert action in env.action_space
        _, reward, _, _, info = env.step(action)
        assert -reward == pytest.approx(best.mean_tpd_s, rel=1e-4)
        assert (info["missed_deadlines"] == 0) == best.meets_deadline


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.sampled_from([0.3, 1, 2, 3]), st.sampled_from(MODES))
def test_the_optimum_survives_float32_on_any_slot(seed, decades, mode):
    slot = Slot.from_rates(**random_numbers(seed, decades))
    best = solve_optimum(slot, deadline=False)
    played = decode(slot, encode(slot, best.decision, mode), mode)
    assert task_delays(slot, played).mean() == pytest.approx(best.mean_tpd_s, rel=1e-4)


def test_encode_undoes_decode_and_hands_out_spare_cpu():
    env = started()
    decision = env.decode(env.action_space.sample())
    again = env.decode(env.encode(Decision(decision.partition, decision.allocation / 2)))
    np.testing.assert_allclose(again.partition, decision.partition, atol=1e-6)
    np.testing.assert_allclose(again.allocation, decision.allocation, atol=1e-6)


def test_encode_refuses_work_sent_with_no_link():
    with pytest.raises(InputError, match=r"Column 1 of partition .* no link"):
        encode(SLOT, Decision([[0, 0], [0, 1], [1, 0]], np.zeros((2, 2))), "full")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("share_at_top", [0, 0.1, 0.5, 0.9, 1])
def test_corners_of_the_box_are_feasible_and_finite(mode, share_at_top):
    env, rng = started(action_mode=mode), np.random.default_rng(0)
    for _ in range(10):
        action = np.where(rng.random(env.action_space.shape) < share_at_top, 1, -1)
        assert np.isfinite(task_delays(env.slot, env.decode(action))).all()
        assert -0.5 <= env.step(action)[1] < 0


def test_entries_of_idle_cars_and_empty_places_are_ignored():
    env = started()
    observation, _ = env.reset(seed=0)
    links = observation["link_mask"].reshape(40, 9)
    is_live = np.column_stack([observation["task_mask"], links, links]).ravel() > 0
    action = env.action_space.sample()
    assert env.step(action)[1] == started().step(np.where(is_live, action, 1))[1]


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "float64": lambda action: action.astype(float),
    "float16": lambda action: action.astype(np.float16),
    "big-endian": lambda action: action.astype(">f4"),
    "integers": lambda action: action.astype(int),
    "list": lambda action: action.tolist(),
    "strided": lambda action: np.repeat(action, 2)[::2],
    "read-only": read_only,
    "outside the box": lambda action: 7 * action,
    "infinite": lambda action: np.where(action, np.copysign(np.inf, action), 0).astype("f4"),
    "too large for float32": lambda action: 1e300 * action.astype(float),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_an_action_means_the_same_in_any_form_and_is_left_alone(form):
    action = np.random.default_rng(0).integers(-1, 2, 760).astype(np.float32)
    given_action = form(action)
    np.testing.assert_equal(started().step(given_action), started().step(action))
    np.testing.assert_equal(given_action, form(action))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (np.zeros(759), r"shape \(760,\), not \(759,\)"),
        (np.zeros((1, 760), np.float32), r"shape \(760,\), not \(1, 760\)"),
        (0.5, r"shape \(760,\), not \(\)"),
        (np.r_[0, 0, np.nan, np.zeros(757)], r"NaN at index \[2\]"),
        (None, "array of numbers, not NoneType"),
        (["left"] * 760, "array of numbers"),
        (np.zeros(760, complex), "array of numbers"),
        (Decision([[1]], [[0]]), "env.unwrapped.encode"),
    ],
)
def test_a_bad_action_is_named_and_the_slot_is_still_to_play(action, message):
    env = started()
    with pytest.raises(InputError, match=message):
        env.step(action)
    np.testing.assert_equal(play(env, 2), play(started(), 2))
