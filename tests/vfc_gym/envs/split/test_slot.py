import copy
import pickle

import numpy as np
import pytest

from tests.vfc_gym.roads import play, started
from vfc_gym import Decision, InputError, Slot, task_delays

NUMBERS = {
    "task_bits": [2e5, 6e5],
    "cycles_per_bit": [200, 100],
    "tv_cpu_hz": [2e9, 1e9],
    "sv_cpu_hz": [4e9, 2e9],
    "vlc_rate_bps": [[1e7, 0], [0, 0]],
    "rf_rate_bps": [[1e7, 3e7], [0, 6e7]],
    "deadline_s": 0.05,
}
PARTITION = [[0.5, 0.25], [0, 0.5], [0.5, 0.25]]
ALLOCATION = [[0.25, 0.75], [0, 1]]


def test_a_slot_gives_its_numbers_back_and_cannot_be_changed():
    original = Slot.from_rates(**NUMBERS)
    assert repr(original) == "<Slot: 2 TVs, 2 SVs, 3 links>"
    for slot in (original, pickle.loads(pickle.dumps(original)), copy.deepcopy(original)):
        np.testing.assert_equal({name: getattr(slot, name) for name in NUMBERS}, NUMBERS)
        with pytest.raises(ValueError, match="read-only"):
            slot.rf_rate_bps[0, 0] = 1
        with pytest.raises(AttributeError):
            slot.deadline_s = 1


def test_a_slot_outlives_later_steps():
    env = started()
    slot = env.slot
    play(env, 2)
    np.testing.assert_equal(slot.rf_rate_bps, started().slot.rf_rate_bps)


@pytest.mark.parametrize(
    ("name", "value", "cure"),
    [
        ("task_bits", [0, 1], "finite and positive"),
        ("task_bits", "large", "array of numbers"),
        ("cycles_per_bit", [1, 2, 3], r"shape \(2,\), not \(3,\)"),
        ("sv_cpu_hz", [np.inf, 1], "finite"),
        ("vlc_rate_bps", [1, 2], r"shape \(2, 2\)"),
        ("rf_rate_bps", [[-1, 0], [0, 0]], "not negative"),
        ("deadline_s", np.nan, "finite"),
    ],
)
def test_a_bad_number_is_named(name, value, cure):
    with pytest.raises(InputError, match=f"^{name} must .*{cure}"):
        Slot.from_rates(**NUMBERS | {name: value})


def test_delays_by_hand():
    # Task 0 takes 10 ms locally, and 5 + 20 ms on SV 0. Task 1 takes 15, 5 + 5 and 5 + 15 ms.
    delays_s = task_delays(Slot.from_rates(**NUMBERS), Decision(PARTITION, ALLOCATION))
    assert delays_s == pytest.approx([0.025, 0.020])


def test_work_with_no_link_or_no_cpu_never_ends():
    decision = Decision([[0, 0.5], [0.5, 0], [0.5, 0.5]], [[1, 0], [1, 0]])
    assert task_delays(Slot.from_rates(**NUMBERS), decision).tolist() == [np.inf, np.inf]


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        (Decision(PARTITION[:2], ALLOCATION), r"partition must have shape \(3, 2\)"),
        (Decision(np.multiply(PARTITION, [1, 0.9]), ALLOCATION), "Column 1 of partition .* 0.9;"),
        (Decision(PARTITION, [[0.5, 0.75], [0, 1]]), "Row 0 of allocation sums to 1.25"),
        (Decision(PARTITION, [[-0.5, 1], [0, 1]]), "allocation has a negative"),
        (Decision(np.full((3, 2), np.nan), ALLOCATION), "partition has a negative or NaN"),
        ((PARTITION, ALLOCATION), "Expected a vfc_gym.Decision, not tuple"),
    ],
)
def test_a_decision_that_breaks_a_constraint_is_refused(decision, message):
    with pytest.raises(InputError, match=message):
        task_delays(Slot.from_rates(**NUMBERS), decision)
