import math

import numpy as np
import pytest
from scipy import stats

from vfc_agents.evaluation.seeds import episode_seed
from vfc_agents.evaluation.statistics import ratio_of_sums, share_of_sums
from vfc_agents.training.learner import FIRST_TRAINING_SEED


def test_equal_episodes_give_students_interval():
    means = np.array([3.0, 5.0, 4.0, 8.0])
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert ratio_of_sums(5 * means, np.full(4, 5)) == pytest.approx((5, *expected))


def test_what_both_sides_share_cancels():
    optimum = np.array([1.0, 30.0, 7.0])
    assert ratio_of_sums(1.1 * optimum, optimum) == pytest.approx((1.1, 1.1, 1.1))


def test_the_interval_covers_the_truth_19_times_in_20():
    rng = np.random.default_rng(0)
    bottoms = rng.uniform(1, 3, (2000, 32))
    tops = 1.2 * bottoms + rng.normal(0, 0.2, bottoms.shape)
    covered = [low <= 1.2 <= high for _, low, high in map(ratio_of_sums, tops, bottoms)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(("top_sign", "bottom_sign"), [(1, 1), (-1, 1), (1, -1)])
def test_the_interval_covers_the_truth_of_skewed_episodes(top_sign, bottom_sign):
    """Their skewness of 2.8 is about that of `drift`'s gap. Student's interval covers 91 %."""
    samples = top_sign * np.random.default_rng(0).gamma(0.5, 2, (2000, 32))
    estimates = [ratio_of_sums(sample, np.full(32, bottom_sign)) for sample in samples]
    truth = top_sign * bottom_sign
    assert 0.93 < np.mean([low <= truth <= high for _, low, high in estimates]) < 0.965


def test_the_far_end_solves_halls_cubic():
    sample = np.array([1.0, 2, 1, 3, 2, 1, 9, 2, 4, 1])
    mean, low, high = ratio_of_sums(sample, np.ones(10))
    t, skew = (mean - high) / stats.sem(sample), stats.skew(sample, bias=False) / math.sqrt(10)
    cubic = t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6
    assert cubic == pytest.approx(stats.t.ppf(0.025, 9))
    assert low == pytest.approx(stats.ttest_1samp(sample, 0).confidence_interval().low)


def test_runs_that_differ_only_by_seed_give_students_interval_over_runs():
    means = np.array([3.0, 5.0, 4.5])
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    found = ratio_of_sums(means[:, None] * np.ones(6), np.ones(6))
    assert found == pytest.approx((means.mean(), *expected))


def test_equal_runs_add_no_certainty():
    tops, bottoms = np.array([3.0, 5.0, 4.0, 8.0]), np.array([1.0, 2.0, 2.0, 3.0])
    assert ratio_of_sums(np.tile(tops, (3, 1)), bottoms) == pytest.approx(
        ratio_of_sums(tops, bottoms)
    )


@pytest.mark.parametrize(("by_run", "by_episode"), [(1, 0.1), (0.1, 1), (0.5, 1), (0, 0)])
def test_the_interval_of_several_runs_covers_the_truth(by_run, by_episode):
    normal = np.random.default_rng(0).normal
    tops = normal(10, by_run, (1000, 5, 1)) + normal(0, by_episode, (1000, 1, 16))
    tops += normal(0, 0.3, tops.shape)
    estimates = (ratio_of_sums(sample, np.ones(16)) for sample in tops)
    assert 0.93 < np.mean([low <= 10 <= high for _, low, high in estimates]) < 0.995


def test_episodes_without_tasks_are_no_evidence():
    value, low, high = ratio_of_sums(np.array([6.0, 0.0]), np.array([2, 0]))
    assert value == 3 and math.isnan(low) and math.isnan(high)
    assert math.isnan(ratio_of_sums(np.zeros(3), np.zeros(3)).value)


def test_evaluations_share_no_episode_with_each_other_or_with_training():
    seeds = {episode_seed(seed, episode) for seed in (0, 1, 2, 2**70) for episode in range(50)}
    assert len(seeds) == 200 and max(seeds) < FIRST_TRAINING_SEED


@pytest.mark.parametrize("each", [0, 3, 25])
def test_a_rate_that_never_varies_gets_the_binomial_interval(each):
    expected = stats.binomtest(4 * each, 100).proportion_ci()
    assert share_of_sums(np.full(4, each), np.full(4, 25)) == pytest.approx((each / 25, *expected))
    in_bits = share_of_sums(np.full(4, each * 1e5), np.full(4, 25e5), trials=100)
    assert in_bits == pytest.approx((each / 25, *expected))
