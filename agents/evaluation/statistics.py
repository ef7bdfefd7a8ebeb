"""Means and their 95 % intervals.

Slots of one episode share a road, so they are not independent; episodes are. Every figure is
a ratio of two sums over episodes, and its interval comes from how those vary. The runs of a
method, one for each training seed, all play the same episodes, and their spread counts too.
"""

import math
from typing import NamedTuple

import numpy as np

_FEWEST_FOR_SKEW = 8  # episodes; fewer tell nothing of it


class Estimate(NamedTuple):
    """A value and its 95 % interval. What the data cannot tell is NaN."""

    value: float
    low: float
    high: float

    def minus(self, offset: float) -> "Estimate":
        """The estimate of the quantity less `offset`."""
        return Estimate(self.value - offset, self.low - offset, self.high - offset)


def ratio_of_sums(numerators: np.ndarray, denominators: np.ndarray) -> Estimate:
    """Σ numerators / Σ denominators, given one of each for each episode, or (runs, episodes).

    The interval is Student's, on the residuals of the pairs (the delta method). What an episode
    adds to both sides cancels, so a comparison on the same slots gets a paired interval. Runs and
    episodes are crossed random effects, with Satterthwaite's degrees of freedom.

    A few congested episodes carry much of a gap, and a sample that lacks them looks too certain.
    So the end on the side of the longer tail moves out, by Hall's correction for skewness.
    """
    from scipy.special import stdtrit  # slow to import

    tops, bottoms = np.atleast_2d(numerators, denominators)
    counted = (tops != 0).any(axis=0) | (bottoms != 0).any(axis=0)
    tops, bottoms, count = tops[:, counted], bottoms[:, counted], int(counted.sum())
    value = float(tops.mean(0).sum() / bottoms.mean(0).sum()) if bottoms.sum() else math.nan
    if count < 2 or math.isnan(value):
        return Estimate(value, math.nan, math.nan)
    residuals = tops.mean(0) - value * bottoms.mean(0)
    by_episode = np.var(residuals, ddof=1) / count
    parts = []  # of the variance, each with its degrees of freedom
    for side in (tops, value * bottoms):
        if (runs := len(side)) > 1:
            parts.append((np.var(side.mean(1), ddof=1) / runs, runs - 1))
            # What a run does in one episode alone is in both variances, and must count once.
            alone = side - side.mean(0) - side.mean(1, keepdims=True) + side.mean()
            by_episode -= np.sum(alone**2) / ((runs - 1) * (count - 1) * side.size)
    variances, degrees = np.array([*parts, (max(0.0, by_episode), count - 1)]).T
    if not (variance := variances.sum()):
        return Estimate(value, value, value)
    freedom = 1 / np.sum((variances / variance) ** 2 / degrees)
    below = above = float(stdtrit(freedom, 0.975))
    if count >= _FEWEST_FOR_SKEW:
        third_moment = np.sum(residuals**3) / (count * (count - 1) * (count - 2))
        skewness = float(third_moment / variance**1.5 * np.sign(bottoms.mean()))
        below, above = _quantile_towards(-skewness, below), _quantile_towards(skewness, above)
    error = float(math.sqrt(variance) / abs(bottoms.mean()))
    return Estimate(value, value - below * error, value + above * error)


def _quantile_towards(skewness: float, quantile: float) -> float:
    """How many standard errors an interval reaches upwards, given the skewness of the mean.

    It inverts the cubic of Hall, "On the removal of skewness by transformation" (1992), and is
    never less than Student's `quantile`.
    """
    if skewness < 1e-6:
        return quantile
    return max(quantile, 3 / skewness * (1 - math.cbrt(1 - skewness * (quantile + skewness / 6))))


def share_of_sums(parts: np.ndarray, wholes: np.ndarray, trials: float | None = None) -> Estimate:
    """As `ratio_of_sums` for a rate, such as missed tasks over all tasks, within 0 and 1.

    The interval is Clopper and Pearson's, for as many independent trials as would give the
    spread between these episodes (Korn and Graubard, 1998). So it has a width even if the event
    was never seen.

    Args:
        trials: How many tasks one run met, if `wholes` counts something else, such as bits.
    """
    from scipy.special import betaincinv  # slow to import

    value, low, high = ratio_of_sums(parts, wholes)
    if math.isnan(low):
        return Estimate(value, low, high)
    share = min(max(value, 0.0), 1.0)
    size = max(1.0, float(np.atleast_2d(wholes).mean(0).sum()) if trials is None else trials)
    if 0 < share < 1 and high > low:
        size = min(size, share * (1 - share) * (2 * 1.96 / (high - low)) ** 2)
    seen, unseen = share * size, (1 - share) * size
    return Estimate(
        share,
        float(betaincinv(seen, unseen + 1, 0.025)) if seen else 0.0,
        float(betaincinv(seen + 1, unseen, 0.975)) if unseen else 1.0,
    )
