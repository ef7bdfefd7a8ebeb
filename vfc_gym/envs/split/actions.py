"""Between actions and decisions.

An action is a flat vector in [-1, 1] with one row per seat; entry x is the weight (x + 1) / 2.
With P link places a row is [local, P partition weights, P CPU weights] in "full" mode and
[P CPU weights] in "allocation" mode.
"""

from typing import Any

import numpy as np

from ...errors import InputError, unknown
from ...jit import kernel
from .decision import Decision, to_decision, to_shares
from .delays import best_partition
from .problem import Problem, Shares
from .slot import Slot


def row_width(link_places: int, action_mode: str) -> int:
    """How many entries of the action belong to one seat."""
    if action_mode not in ("full", "allocation"):
        raise unknown("action_mode", action_mode, ("full", "allocation"))
    return 1 + 2 * link_places if action_mode == "full" else link_places


def checked_action(action: Any, shape: tuple[int, ...]) -> np.ndarray:
    """`action` as a float32 array that kernels can take. They clip it to the box themselves."""
    try:
        array = np.asarray(action)
        if array.dtype != np.float32 or not array.flags.carray:
            array = np.clip(array.astype(float, casting="same_kind"), -1, 1).astype("f4", order="C")
    except (TypeError, ValueError):
        cure = (
            "; turn it into one with env.unwrapped.encode" if isinstance(action, Decision) else ""
        )
        raise InputError(
            f"The action must be an array of numbers, not {type(action).__name__}{cure}."
        ) from None
    if array.shape != shape:
        raise InputError(
            f"The action must have shape {shape}, not {array.shape}; "
            "check action_mode and the number of vehicles."
        )
    if _has_nan(array.ravel()):
        where = np.argwhere(np.isnan(array))[0].tolist()
        raise InputError(f"The action is NaN at index {where}; give numbers in [-1, 1].")
    return array


@kernel
def _has_nan(values: np.ndarray) -> bool:
    found = False
    for i in range(len(values)):
        found |= values[i] != values[i]
    return found


@kernel
def _weight(entry: float) -> float:
    return (min(1.0, max(-1.0, np.float64(entry))) + 1) / 2


@kernel
def shares_from_entries(problem: Problem, entries: np.ndarray, full: bool) -> Shares:
    """Decode the live entries: [U local, E partition, E CPU] if `full`, else [E CPU]."""
    num_tvs, num_links = len(problem.local_s), len(problem.tv)
    cpu, cpu_totals = np.empty(num_links), np.zeros(len(problem.sv_seats))
    for e in range(num_links):
        cpu[e] = _weight(entries[len(entries) - num_links + e])
        cpu_totals[problem.sv[e]] += cpu[e]
    for e in range(num_links):
        if cpu[e] > 0:
            cpu[e] /= cpu_totals[problem.sv[e]]
    if not full:
        return best_partition(problem, cpu)

    # Weights scale each branch's stand-alone speed, so a weak link cannot ruin a random action.
    local, sent, totals = np.empty(num_tvs), np.zeros(num_links), np.empty(num_tvs)
    for u in range(num_tvs):
        totals[u] = local[u] = _weight(entries[u]) / problem.local_s[u]
    for e in range(num_links):
        if cpu[e] > 0:
            sent[e] = _weight(entries[num_tvs + e]) / (problem.send_s[e] + problem.compute_s[e])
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
    entries = np.empty(len(indices))
    for i in range(len(indices)):
        entries[i] = action[indices[i]]
    return shares_from_entries(problem, entries, full)


def decode(slot: Slot, action: Any, action_mode: str) -> Decision:
    """The decision that `action` stands for in `slot`."""
    seats, link_places = slot.places.shape
    action = checked_action(action, (seats * row_width(link_places, action_mode),))
    shares = shares_from_action(slot.problem, action, link_places, action_mode == "full")
    return to_decision(slot.problem, shares)


def encode(slot: Slot, decision: Decision, action_mode: str) -> np.ndarray:
    """The action that stands for `decision`, with spare CPU handed out to the links in use."""
    problem, (seats, link_places) = slot.problem, slot.places.shape
    shares, stranded = to_shares(problem, decision)
    for u in np.flatnonzero(stranded):
        raise InputError(f"Column {u} of partition sends work to an SV with which it has no link.")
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


def _to_entries(weights: np.ndarray, owners: np.ndarray, towards: int) -> np.ndarray:
    """Scale each owner's weights to a top of 1, and round them to float32 entries one way."""
    tops = np.full(owners.max(initial=0) + 1, np.finfo(float).tiny)
    np.maximum.at(tops, owners, weights)
    weights = weights / tops[owners]
    entries = (2 * weights - 1).astype(np.float32)
    wrong_way = towards * ((entries.astype(float) + 1) / 2 - weights) < 0
    return np.where(wrong_way, np.nextafter(entries, np.float32(towards)), entries)
