"""The least cost of an episode, between a certified bound and the cost of real actions."""

import math

import numpy as np

from ....errors import InputError
from ...hindsight import Hindsight
from ..episode import Episode
from .candidates import Candidates
from .prices import bound_s, climb, decision_bytes
from .search import search

_ROUNDS, _SWEEPS = 250, 1000  # at an effort of 1
# Prices that are all far too low hardly rise, as when dear misses cannot be avoided. So if the
# bound and the actions stay apart, the prices start again from above.
_MARKUPS, _CLOSE_ENOUGH = (3, 1000), 1.05
_MOST_BYTES = 4e9
_BYTES_PER_CHOICE = 600  # in all the tables that have a row for each


def solve_episode(episode: Episode, effort: float = 1.0) -> Hindsight:
    """Bound the least cost of `episode` from below, and find actions that come close.

    Args:
        effort: Scales the rounds of work, and so the time. With less, the bound and the actions
            are further apart, and both are still right.
    """
    if not 0 < effort < math.inf:
        raise InputError(f"effort must be a number above 0, such as 1, but it is {effort!r}.")
    _check_memory(episode)
    if len(episode.tasks) == 0:
        return Hindsight(0.0, 0.0, np.zeros(0, np.int64))
    candidates, miss_costs_s = Candidates.of(episode), episode.tasks["miss_cost_s"].copy()
    rounds, sweeps = math.ceil(effort * _ROUNDS), math.ceil(effort * _SWEEPS)
    # After very few rounds, what each task would cost alone is still the best price.
    lower_bound_s = max(0.0, bound_s(candidates, candidates.least_costs_s(miss_costs_s)))
    schedules = []
    for markup in _MARKUPS:
        prices_s, shares = climb(candidates, miss_costs_s, markup, rounds)
        lower_bound_s = max(lower_bound_s, bound_s(candidates, prices_s))
        actions = search(episode, candidates.rows, shares, prices_s, sweeps)
        schedules.append((float(episode.costs_s(actions).sum()), actions))
        cost_s, actions = min(schedules, key=lambda schedule: schedule[0])
        if cost_s <= _CLOSE_ENOUGH * lower_bound_s:
            break
    return Hindsight(lower_bound_s, cost_s, actions)


def _check_memory(episode: Episode) -> None:
    bands = episode.choices["band"]
    needed = _BYTES_PER_CHOICE * bands.size + decision_bytes(bands)
    if needed > _MOST_BYTES:
        raise InputError(
            f"The bound for {len(episode.tasks):,} tasks with {bands.shape[1]} choices each may "
            f"need {needed / 1e9:.1f} GB of memory, and its limit is {_MOST_BYTES / 1e9:g} GB; "
            "lower episode_slots and play more episodes, or lower num_vehicles."
        )
