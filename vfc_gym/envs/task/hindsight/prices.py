"""Prices for the tasks, and the bound that they give.

A schedule serves each task at most once. Drop that rule, and let each task pay a price, of at
most its cost when missed, to every node that serves it. The nodes no longer depend on each other.
Any real schedule costs at least the sum of the prices plus each node's least Σ (cost - price),
so that is a lower bound whatever the prices are.
"""

import math

import numpy as np

from ..serving import NONE
from .candidates import Candidates
from .nodes import BOUND, solve_nodes

_FIRST_STEP, _LAST_STEP = 0.2, 0.007  # as fractions of a price
# Of the nodes' tables. Early rounds only need a direction, so theirs are coarse and quick.
_FIRST_SIDE, _LAST_SIDE, _BOUND_SIDE = 10, 200, 1024
_AVERAGED = 0.2  # the last part of the rounds
# A candidate that no node took for so many rounds is offered only now and then.
_PATIENCE, _RETRY_EVERY = 15, 10
_ROUNDING_ERROR = 2.0**-50  # of one sum or product, with room to spare


def climb(
    candidates: Candidates, miss_costs_s: np.ndarray, markup: float, rounds: int
) -> tuple[np.ndarray, np.ndarray]:
    """Raise the price of a task that no node takes, and lower that of one that several take.

    A price starts at `markup` times what its task would cost alone. Returns, as means over the
    last rounds, the prices, (T,), and how often each candidate was taken, (K,).
    """
    task, tasks = candidates.rows["task"].copy(), len(miss_costs_s)
    floors_s = candidates.least_costs_s(miss_costs_s)
    prices_s, direction = np.minimum(markup * floors_s, miss_costs_s), np.zeros(tasks)
    last_taken, averaged = np.zeros(len(task), int), math.ceil(_AVERAGED * rounds)
    summed_s, times_taken = np.zeros(tasks), np.zeros(len(task))
    scratch = np.empty(decision_bytes(candidates.rows["band"]), bool)
    for turn in range(rounds):
        step = _between(_FIRST_STEP, _LAST_STEP, turn / rounds)
        side = round(_between(_FIRST_SIDE, _LAST_SIDE, turn / rounds))
        is_offered = (turn - last_taken <= _PATIENCE) | (turn % _RETRY_EVERY == 0)
        taken = np.zeros(len(task))
        solve_nodes(candidates, prices_s[task] * is_offered, side, turn, taken, scratch)
        last_taken[taken > 0] = turn
        direction = (direction + 1 - np.bincount(task, taken, tasks)) / 2
        prices_s = np.clip(prices_s * (1 + step * direction), floors_s, miss_costs_s)
        if turn >= rounds - averaged:
            summed_s += prices_s
            times_taken += taken
    return np.minimum(summed_s / averaged, miss_costs_s), times_taken / averaged


def bound_s(candidates: Candidates, prices_s: np.ndarray) -> float:
    """The lower bound for prices, (T,), that are at most the tasks' costs when missed."""
    paid_s = prices_s[candidates.rows["task"]]
    nodes_s = solve_nodes(candidates, paid_s, _BOUND_SIDE, BOUND, np.zeros(0), np.zeros(0, bool))
    # No partial sum is above all prices together, and each candidate rounds a few times.
    error_s = _ROUNDING_ERROR * (len(paid_s) + len(prices_s)) * (paid_s.sum() + prices_s.sum())
    return float(math.fsum(prices_s) + nodes_s - error_s)


def decision_bytes(bands: np.ndarray) -> int:
    """About the most that a round keeps: a byte for each pair of waits of a server's choices."""
    return int(np.bincount(bands[bands != NONE]).max(initial=0)) * _LAST_SIDE**2


def _between(first: float, last: float, progress: float) -> float:
    """Geometrically, and rounded so that every C library gives the same number."""
    return round(first * (last / first) ** progress, 6)
