"""The best choice of at most one helper for each task, by branch and bound.

A link *gains* the delay that it saves its task. Once each SV's CPU has a price, each task can
take its best link by itself, and the sum bounds every choice's gain. Where no undecided task
ties two stretches of the road together, they are searched apart.
"""

import math

import numpy as np

from ...errors import InputError
from .delays import task_speeds_hz
from .helpers import shares_of_links
from .optimum import Optimum, certified, is_on_time
from .slot import Slot

_MOST_NODES = 200_000
_PRICE_ROUNDS = 60
_TOLERANCE = 1e-9  # of the summed local time

Links = tuple[int, ...]  # ascending, so those of a task are adjacent


def solve_best_helpers(slot: Slot) -> Optimum:
    """The optimum of `action_mode="discrete"`, without the deadline, certified to 1e-6.

    If the search ends at its limit, a warning says how far the result is certified.
    """
    if not isinstance(slot, Slot):
        raise InputError(f"Expected a Slot such as env.unwrapped.slot, not {type(slot).__name__}.")
    problem = slot.problem
    _, most_gain_s, links = _Search(problem).best(tuple(range(slot.num_links)), -math.inf)
    shares = shares_of_links(problem, np.array(links, np.int64))
    total_s = float(np.sum(1 / task_speeds_hz(problem, shares)))
    bound_s = float(problem.local_s.sum()) - most_gain_s
    return certified(slot, shares, total_s, bound_s, is_on_time(problem, shares, slot.deadline_s))
