"""The best choice of at most one helper for each task, by branch and bound.

What a link saves its task is concave in its CPU share, so tangents overrate it. HiGHS finds the
best choice under the tangents so far, which bounds all choices. Tangents at that choice's exact
shares then rate it exactly, until no choice is rated above the best one found.
"""

import math
import time

import numpy as np

from ...errors import InputError
from .delays import link_speed_hz, task_speeds_hz
from .helpers import shares_of_links
from .optimum import GOOD_GAP, Optimum, certified, is_on_time
from .problem import Problem
from .slot import Slot

_TIME_LIMIT_S = 60.0
_FIRST_SHARES = (1.0, 0.6, 0.5, 0.4, 0.25)
_SCALE = 1e3  # of the objective, since HiGHS also stops at an absolute gap


def solve_best_helpers(slot: Slot) -> Optimum:
    """The optimum of `action_mode="discrete"`, without the deadline, to a relative 1e-6.

    The search ends after a minute, and then a warning says how far the result is certified.
    """
    if not isinstance(slot, Slot):
        raise InputError(f"Expected a Slot such as env.unwrapped.slot, not {type(slot).__name__}.")
    problem, end_s = slot.problem, time.monotonic() + _TIME_LIMIT_S
    all_local_s, every_link = float(problem.local_s.sum()), np.arange(slot.num_links)
    best_shares, best_s = np.zeros(slot.num_links), all_local_s
    bound_s = _total_s(problem, np.ones(slot.num_links))
    tangents = [(every_link, np.full(slot.num_links, share)) for share in _FIRST_SHARES]
    tried = set()
    while best_s - bound_s > GOOD_GAP * best_s and (left_s := end_s - time.monotonic()) > 0:
        links, most_saved_s = _best_under(problem, tangents, left_s)
        bound_s = max(bound_s, all_local_s - most_saved_s)
        if links.tobytes() in tried:
            break
        tried.add(links.tobytes())
        shares = shares_of_links(problem, links)
        tangents.append((links, shares[links]))
        if (total_s := _total_s(problem, shares)) < best_s:
            best_shares, best_s = shares, total_s
    on_time = is_on_time(problem, best_shares, slot.deadline_s)
    return certified(slot, best_shares, best_s, bound_s, on_time)


def _total_s(problem: Problem, cpu_shares: np.ndarray) -> float:
    return float(np.sum(1 / task_speeds_hz(problem, cpu_shares)))


def _best_under(
    problem: Problem, tangents: list[tuple[np.ndarray, np.ndarray]], time_limit_s: float
) -> tuple[np.ndarray, float]:
    """The links that save most under `tangents`, given as (links, shares), and a bound on that.

    Each link has three variables in [0, 1]: whether it is chosen, its CPU share, and the part of
    its task's local time that it saves.
    """
    from scipy import optimize, sparse  # slow to import

    count, local_s = len(problem.tv), problem.local_s[problem.tv]
    each = sparse.eye_array(count, format="csr")
    links, shares = map(np.concatenate, zip(*tangents, strict=True))
    saved, slope = _saving(local_s[links], problem.send_s[links], problem.compute_s[links], shares)
    touched = each[links]
    # A tangent's height at share 0 counts only if its link is chosen.
    below_tangents = [-touched * (saved - slope * shares)[:, None], -touched * slope[:, None]]
    by_tv, by_sv = (
        sparse.coo_array((np.ones(count), (owner, np.arange(count))))
        for owner in (problem.tv, problem.sv)
    )
    rows = [
        [*below_tangents, touched],
        [-each, each, None],
        [by_tv, None, None],
        [None, by_sv, None],
    ]
    limits = np.repeat([0, 1], [len(links) + count, by_tv.shape[0] + by_sv.shape[0]])
    unit_s = local_s.mean() / _SCALE
    found = optimize.milp(
        np.append(np.zeros(2 * count), -local_s / unit_s),
        integrality=np.arange(3 * count) < count,
        bounds=(0, 1),
        constraints=(sparse.block_array(rows), -math.inf, limits),
        options={"mip_rel_gap": 0, "presolve": False, "time_limit": time_limit_s},
    )
    if found.x is None:
        return np.arange(0), math.inf
    return np.flatnonzero(found.x[:count] > 0.5), -found.mip_dual_bound * unit_s


def _saving(
    local_s: np.ndarray, send_s: np.ndarray, compute_s: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The part of the local time that one helper saves, and its derivative by the share."""
    speed_up = 1 + local_s * link_speed_hz.py_func(send_s, compute_s, shares)  # type: ignore[attr-defined]
    return 1 - 1 / speed_up, local_s * compute_s / ((send_s * shares + compute_s) * speed_up) ** 2
