"""Between actions and decisions.

An action is a flat vector in [-1, 1] with one row per seat; entry x is the weight (x + 1) / 2.
With P link places a row is [local, P partition weights, P CPU weights] in "full" mode and
[P CPU weights] in "allocation" mode. In "discrete" mode a seat has one whole number: 0 keeps its
task local, and k takes the car at its k-th link as the task's one helper.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from ...errors import InputError, unknown
from ...forms.actions import checked_action, checked_choices, weight_of
from ...kernels import kernel
from .decision import Decision, to_decision, to_shares
from .delays import best_partition
from .helpers import shares_from_choices
from .problem import Problem, Shares
from .slot import Slot


def row_width(link_places: int, action_mode: str) -> int:
    """How many entries of the action belong to one seat."""
    if action_mode not in ("full", "allocation"):
        raise unknown("action_mode", action_mode, ("full", "allocation"))
    return 1 + 2 * link_places if action_mode == "full" else link_places


def action_space(seats: int, link_places: int, mode: str) -> spaces.Box | spaces.MultiDiscrete:
    """The space of one action."""
    if mode == "discrete":
        return spaces.MultiDiscrete(np.full(seats, 1 + link_places))
    return spaces.Box(-1, 1, (seats * row_width(link_places, mode),), np.float32)


@kernel
def shares_from_entries(problem: Problem, entries: np.ndarray, full: bool) -> Shares:
    """Decode the live entries: [U local, E partition, E CPU] if `full`, else [E CPU]."""
    num_tvs, num_links = len(problem.local_s), len(problem.tv)
    cpu, cpu_totals = np.empty(num_links, np.float64), np.zeros(len(problem.sv_seats), np.float64)
    for e in range(num_links):
        cpu[e] = weight_of(entries[len(entries) - num_links + e])
        cpu_totals[problem.sv[e]] += cpu[e]
    for e in range(num_links):
        if cpu[e] > 0:
            cpu[e] /= cpu_totals[problem.sv[e]]
    if not full:
        return best_partition(problem, cpu)

    # Weights scale each branch's stand-alone speed, so a weak link cannot ruin a random action.
    local, sent, totals = (
        np.empty(num_tvs, np.float64),
        np.zeros(num_links, np.float64),
        np.empty(num_tvs, np.float64),
    )
    for u in range(num_tvs):
        totals[u] = local[u] = weight_of(entries[u]) / problem.local_s[u]
    for e in range(num_links):
        if cpu[e] > 0:
            sent[e] = weight_of(entries[num_tvs + e]) / (problem.send_s[e] + problem.compute_s[e])
            totals[problem.tv[e]] += sent[e]
    for u in range(num_tvs):
        local[u] = local[u] / totals[u] if totals[u] > 0 else 1.0
    for e in range(num_links):
        if sent[e] > 0:
            sent[e] /= totals[problem.tv[e]]
    return Shares(local, sent, cpu)


@kernel
def live_indices(problem: Problem, link_places: int, full: bool) -> np.ndarray:
    """Where in the action the live entries are, in the order of `shares_from_entries`."""
    num_tvs, num_links = len(problem.local_s), len(problem.tv)
    width = 1 + 2 * link_places if full else link_places
    indices = np.empty(num_tvs + 2 * num_links if full else num_links, np.int64)
    for e in range(num_links):
        row_end = (problem.tv_seats[problem.tv[e]] + 1) * width
        indices[len(indices) - num_links + e] = row_end - link_places + problem.column[e]
        if full:
            indices[num_tvs + e] = row_end - 2 * link_places + problem.column[e]
    if full:
        for u in range(num_tvs):
            indices[u] = problem.tv_seats[u] * width
    return indices


@kernel
def shares_from_action(
    problem: Problem, action: np.ndarray, link_places: int, full: bool
) -> Shares:
    """Decode a whole action."""
    indices = live_indices(problem, link_places, full)
    entries = np.empty(len(indices), np.float64)
    for i in range(len(indices)):
        entries[i] = action[indices[i]]
    return shares_from_entries(problem, entries, full)


def decode(slot: Slot, action: Any, action_mode: str) -> Decision:
    """The decision that `action` stands for in `slot`."""
    seats, link_places = slot.places.shape
    if action_mode == "discrete":
        choices = checked_choices(action, (seats,), 1 + link_places)
        return to_decision(slot.problem, shares_from_choices(slot.problem, choices))
    action = checked_action(action, (seats * row_width(link_places, action_mode),))
    shares = shares_from_action(slot.problem, action, link_places, action_mode == "full")
    return to_decision(slot.problem, shares)


def encode(slot: Slot, decision: Decision, action_mode: str) -> np.ndarray:
    """The action that stands for `decision`, with spare CPU handed out to the links in use."""
    problem, (seats, link_places) = slot.problem, slot.places.shape
    shares, stranded = to_shares(problem, decision)
    for u in np.flatnonzero(stranded):
        raise InputError(f"Column {u} of partition sends work to an SV with which it has no link.")
    if action_mode == "discrete":
        return _to_choices(problem, shares, seats)
    action = np.full(seats * row_width(link_places, action_mode), -1, np.float32)
    # Rounding must never give a branch more work, or less CPU, than was asked for.
    entries = _to_entries(shares.cpu, problem.sv, towards=1)
    if action_mode == "full":
        alone_s = np.append(problem.local_s, problem.send_s + problem.compute_s)
        owners = np.append(np.arange(slot.num_tvs), problem.tv)
        weights = np.append(shares.local, shares.sent) * alone_s
        entries = np.append(_to_entries(weights, owners, towards=-1), entries)
    action[live_indices(problem, link_places, action_mode == "full")] = entries
    return action


def _to_choices(problem: Problem, shares: Shares, seats: int) -> np.ndarray:
    used, choices = shares.sent > 0, np.zeros(seats, np.int64)
    for u in np.flatnonzero(np.bincount(problem.tv[used]) > 1):
        raise InputError(
            f'Column {u} of partition has several helpers, and action_mode "discrete" allows '
            "one; solve_best_helpers gives such a decision."
        )
    choices[problem.tv_seats[problem.tv[used]]] = 1 + problem.column[used]
    return choices


def _to_entries(weights: np.ndarray, owners: np.ndarray, towards: int) -> np.ndarray:
    """Scale each owner's weights to a top of 1, and round them to float32 entries one way."""
    tops = np.full(owners.max(initial=0) + 1, np.finfo(float).tiny)
    np.maximum.at(tops, owners, weights)
    weights = weights / tops[owners]
    entries = (2 * weights - 1).astype(np.float32)
    wrong_way = towards * ((entries.astype(float) + 1) / 2 - weights) < 0
    return np.where(wrong_way, np.nextafter(entries, np.float32(towards)), entries)
