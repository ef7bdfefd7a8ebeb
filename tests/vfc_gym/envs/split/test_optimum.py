import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.vfc_gym.envs.split.programme import cvxpy_delays_s, least_delays_s, random_numbers
from tests.vfc_gym.reference import branch_delays
from tests.vfc_gym.roads import play, started
from vfc_gym import InputError, Slot, solve_optimum, task_delays
from vfc_gym.envs.split import conic, optimum
from vfc_gym.envs.split.waterfilling import lower_bound_s

pytestmark = pytest.mark.filterwarnings("error")
KNOWN = json.loads(Path(__file__).with_name("slots.json").read_text())
SEEDS, DECADES = st.integers(0, 2**32), st.sampled_from([0.3, 1, 2, 3])


def certified(slot, **options):
    """The optimum, once its decision and its certificate have been checked."""
    best = solve_optimum(slot, **options)
    task_delays(slot, best.decision)  # refuses a broken constraint
    delays_s = branch_delays(slot, best.decision).max(axis=0)
    assert best.mean_tpd_s == pytest.approx(delays_s.mean(), rel=1e-9)
    assert best.mean_tpd_s * (1 - 1e-6) <= best.lower_bound_s <= best.mean_tpd_s
    assert best.meets_deadline == (delays_s.max() <= slot.deadline_s * (1 + 1e-7))
    return best


def radio_slot(task_bits, rates_bps, deadline_s=0.06):
    return Slot.from_rates(
        task_bits=task_bits,
        cycles_per_bit=200,
        tv_cpu_hz=2e9,
        sv_cpu_hz=[2e9] * len(rates_bps),
        vlc_rate_bps=0,
        rf_rate_bps=rates_bps,
        deadline_s=deadline_s,
    )


@pytest.mark.parametrize("case", KNOWN, ids=lambda case: case["name"])
def test_known_optima(case):
    slot, timely_s = Slot.from_rates(**case["slot"]), case["optimum_with_deadline_s"]
    assert certified(slot, deadline=False).mean_tpd_s == pytest.approx(case["optimum_s"], rel=1e-6)
    best = certified(slot)
    assert best.meets_deadline == (timely_s is not None)
    assert best.mean_tpd_s == pytest.approx(timely_s or case["optimum_s"], rel=1e-6)


def test_one_link_by_hand():
    best = certified(radio_slot([4e5], [[2e7]]))  # 40 ms locally, 20 + 40 ms over the link
    np.testing.assert_allclose(best.decision.partition, [[0.4], [0.6]])
    assert best.mean_tpd_s == pytest.approx(0.024)


def test_twins_share_a_cpu_equally():
    best = certified(radio_slot([4e5, 4e5], [[2e7, 2e7]]))  # 20 + 80 ms over each link
    np.testing.assert_allclose(best.decision.allocation, [[0.5, 0.5]])
    assert best.mean_tpd_s == pytest.approx(1 / (25 + 10))


def test_a_binding_deadline_by_hand():
    # With instant links the delays are 20 / (1 + f) and 40 / (2 - f) ms, so 21 ms needs f = 2/21.
    best = certified(radio_slot([2e5, 4e5], [[1e20, 1e20]], deadline_s=0.021))
    np.testing.assert_allclose(best.decision.allocation, [[2 / 21, 19 / 21]], rtol=1e-6)


@pytest.mark.parametrize(
    ("task_bits", "svs", "mean_s", "on_time"),
    [([], 2, 0, True), ([], 0, 0, True), ([4e5], 0, 0.04, True), ([4e5, 8e5], 1, 0.06, False)],
)
def test_slots_with_nothing_to_decide(task_bits, svs, mean_s, on_time):
    best = solve_optimum(radio_slot(task_bits, np.zeros((svs, len(task_bits)))))
    assert (best.mean_tpd_s, best.lower_bound_s) == pytest.approx((mean_s, mean_s))
    assert best.meets_deadline == on_time
    assert best.decision.partition[-1].tolist() == [1] * len(task_bits)


@settings(max_examples=60)
@given(SEEDS, DECADES)
def test_cvxpy_finds_the_same_optimum(seed, decades):
    slot = Slot.from_rates(**random_numbers(seed, decades))
    best, theirs_s = certified(slot, deadline=False), cvxpy_delays_s(slot).mean()
    assert best.lower_bound_s <= theirs_s * (1 + 1e-12)
    assert best.mean_tpd_s == pytest.approx(theirs_s, rel=1e-6)


@settings(max_examples=40)
@given(SEEDS, DECADES, st.floats(0.05, 0.95))
def test_cvxpy_finds_the_same_optimum_under_a_binding_deadline(seed, decades, tightness):
    numbers = random_numbers(seed, decades)
    slot = Slot.from_rates(**numbers)
    loose_s = task_delays(slot, solve_optimum(slot, deadline=False).decision).max()
    assume(least_delays_s(slot).max() < 0.999 * loose_s)
    tightest_s = cvxpy_delays_s(slot, deadline_s=0).max()
    assume(tightest_s < 0.999 * loose_s)
    deadline_s = loose_s + tightness * (tightest_s - loose_s)
    best = certified(Slot.from_rates(**numbers, deadline_s=deadline_s))
    assert best.meets_deadline
    assert best.mean_tpd_s == pytest.approx(cvxpy_delays_s(slot, deadline_s).mean(), rel=1e-6)
    late = certified(Slot.from_rates(**numbers, deadline_s=0.9999 * tightest_s))
    assert not late.meets_deadline
    assert late.mean_tpd_s == solve_optimum(slot, deadline=False).mean_tpd_s


@settings(max_examples=300)
@given(SEEDS, DECADES, st.floats(0, 1))
def test_the_certificate_closes_on_larger_slots(seed, decades, tightness):
    numbers = random_numbers(seed, decades, most_cars=20)
    slot = Slot.from_rates(**numbers)
    loose_s = task_delays(slot, certified(slot, deadline=False).decision).max()
    deadline_s = loose_s + 0.99 * tightness * (least_delays_s(slot).max() - loose_s)
    certified(Slot.from_rates(**numbers, deadline_s=deadline_s))


@given(SEEDS, DECADES, st.sampled_from([1e-4, 0.1, 3]))
def test_the_bound_holds_for_any_multipliers(seed, decades, noise):
    slot = Slot.from_rates(**random_numbers(seed, decades))
    delays_s = task_delays(slot, solve_optimum(slot, deadline=False).decision)
    multipliers_s = delays_s * np.random.default_rng(seed).lognormal(0, noise, len(delays_s))
    for deadline_s in (np.inf, delays_s.max()):
        bound_s = lower_bound_s(slot.problem, multipliers_s, deadline_s)
        assert bound_s <= delays_s.sum() * (1 + 1e-9)


@pytest.mark.parametrize(
    "fields", [{}, {"num_vehicles": 400}, {"cpu_hz": (1e8, 1e10), "rf_bandwidth_hz": 1e9}], ids=str
)
def test_the_certificate_closes_on_simulated_slots(fields):
    env = started(**fields)
    for _ in range(10):
        certified(env.slot)
        play(env, 1)


# Two SVs that serve the same tasks over almost instant links can trade work almost freely,
# which is where a descent over one SV at a time crawls.
CRAWLING = radio_slot([4e5, 4e5, 4e5], [[1e12, 2e12, 1e12], [2e12, 1e12, 3e12]])


def test_the_cone_programme_rescues_a_descent_that_crawls():
    total_s, bound_s = optimum.descend(CRAWLING.problem, np.zeros(CRAWLING.num_links))
    assert bound_s < total_s * (1 - 1e-7)
    best = certified(CRAWLING)
    assert best.lower_bound_s > best.mean_tpd_s * (1 - 1e-7)
    batch_s = optimum.batch_optimum_s(CRAWLING.loads[None], CRAWLING.places[None], threads=1)
    assert batch_s.tolist() == [best.mean_tpd_s]


def test_a_cone_solver_that_fails_is_reported_and_not_believed(monkeypatch):
    monkeypatch.setattr(conic, "_ATTEMPTS", [{"max_iter": 0}])
    slot = radio_slot([2e5, 4e5], [[1e20, 1e20]], deadline_s=0.021)
    with pytest.warns(RuntimeWarning, match="no decision that meets the deadline, and no proof"):
        assert not solve_optimum(slot).meets_deadline


def test_an_environment_is_not_a_slot():
    with pytest.raises(InputError, match=r"env\.unwrapped\.slot, not VFCEnv"):
        solve_optimum(started())
