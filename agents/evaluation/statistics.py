"""Means and their 95 % intervals.

Slots of one episode share a road, so they are not independent; episodes are. Every figure is
a ratio of two sums over episodes, and its interval comes from how those vary. The runs of a
method, one for each training seed, all play the same episodes, and their spread counts too.
"""

import math
from typing import NamedTuple

import numpy as np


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
    """
    from scipy.special import stdtrit  # slow to import

    tops, bottoms = np.atleast_2d(numerators, denominators)
    counted = (bottoms > 0).any(axis=0)
    tops, bottoms, count = tops[:, counted], bottoms[:, counted], int(counted.sum())
    value = float(tops.mean(0).sum() / bottoms.mean(0).sum()) if count else math.nan
    if count < 2:
        return Estimate(value, math.nan, math.nan)
    by_episode = np.var(tops.mean(0) - value * bottoms.mean(0), ddof=1) / count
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
    margin = float(stdtrit(freedom, 0.975) * math.sqrt(variance) / bottoms.mean())
    return Estimate(value, value - margin, value + margin)
