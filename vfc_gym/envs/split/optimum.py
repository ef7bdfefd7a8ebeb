"""The global optimum of a slot, with a certificate."""

import math
import warnings
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...errors import InputError
from ...kernels import kernel, run_split
from .decision import Decision, to_decision
from .delays import best_partition, task_speeds_hz
from .problem import Problem, make_problem
from .slot import Slot
from .waterfilling import descend, lower_bound_s

GOOD_GAP = 1e-7  # stop looking for a better certificate
_PROMISED_GAP = 1e-6
_ON_TIME = 1 + 1e-7  # rounding in a delay that the deadline pins


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best decision for a slot.

    Attributes:
        mean_tpd_s: The mean delay of `decision`; 0 if there is no task.
        lower_bound_s: The certificate: no decision (that meets the deadline, where it was
            asked for and can be met) has a lower mean delay.
        meets_deadline: Whether every task of `decision` ends within the slot.
    """

    mean_tpd_s: float
    lower_bound_s: float
    meets_deadline: bool
    _problem: Problem = field(repr=False)
    _cpu_shares: np.ndarray = field(repr=False)

    @cached_property
    def decision(self) -> Decision:
        """The optimal partition and CPU shares."""
        return to_decision(self._problem, best_partition(self._problem, self._cpu_shares))


def solve_optimum(slot: Slot, deadline: bool = True) -> Optimum:
    """Solve the paper's problem P0 to global optimality, certified to a relative 1e-6.

    With `deadline=False`, or where the deadline cannot be met, the result is the optimum
    without it.
    """
    if not isinstance(slot, Slot):
        raise InputError(f"Expected a Slot such as env.unwrapped.slot, not {type(slot).__name__}.")
    problem = slot.problem
    shares, total_s, bound_s = solve_without_deadline(problem)
    on_time = is_on_time(problem, shares, slot.deadline_s)
    if (
        deadline
        and not on_time
        and (timely := _solve_with_deadline(problem, shares, slot.deadline_s))
    ):
        (shares, total_s, bound_s), on_time = timely, True
    return certified(slot, shares, total_s, bound_s, on_time)


def certified(
    slot: Slot, cpu_shares: np.ndarray, total_s: float, bound_s: float, on_time: bool
) -> Optimum:
    """The result for a Σ TPD and its bound, with a warning if they are not as close as promised."""
    if not math.isfinite(total_s - bound_s):
        raise InputError(f"{slot} has no finite delay; check its sizes, CPU speeds and rates.")
    if not abs(total_s - bound_s) <= _PROMISED_GAP * total_s:
        message = f"The optimum of {slot} is certified only to {1 - bound_s / total_s:.1e}."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    problem, tasks = slot.problem, max(1, slot.num_tvs)
    return Optimum(total_s / tasks, min(bound_s, total_s) / tasks, on_time, problem, cpu_shares)


@kernel
def is_on_time(problem: Problem, cpu_shares: np.ndarray, deadline_s: float) -> bool:
    on_time = True
    for speed_hz in task_speeds_hz(problem, cpu_shares):
        on_time &= speed_hz * deadline_s * _ON_TIME >= 1
    return on_time


def solve_without_deadline(problem: Problem) -> tuple[np.ndarray, float, float]:
    """The optimal CPU shares, (E,), their Σ TPD and its lower bound."""
    shares = np.zeros(len(problem.tv))
    total_s, bound_s = descend(problem, shares)
    if total_s - bound_s <= GOOD_GAP * total_s:
        return shares, total_s, bound_s
    from .conic import conic_candidates  # rarely needed, and SciPy is slow to import

    typical_s = 1 / task_speeds_hz(problem, shares)
    for candidate, multipliers_s in conic_candidates(problem, typical_s, math.inf):
        candidate_s, candidate_bound_s = descend(problem, candidate)
        bound_s = max(bound_s, candidate_bound_s, lower_bound_s(problem, multipliers_s, math.inf))
        if candidate_s < total_s:
            shares, total_s = candidate, candidate_s
        if total_s - bound_s <= GOOD_GAP * total_s:
            break
    return shares, total_s, bound_s


def _solve_with_deadline(
    problem: Problem, late_shares: np.ndarray, deadline_s: float
) -> tuple[np.ndarray, float, float] | None:
    """As `solve_without_deadline`, or None if the deadline cannot be met."""
    if not is_on_time(problem, np.ones(len(late_shares)), deadline_s):
        return None  # some task is late even with all its SVs to itself
    from .conic import conic_candidates

    typical_s = np.minimum(1 / task_speeds_hz(problem, late_shares), deadline_s)
    shares, total_s, bound_s = None, math.inf, 0.0
    for candidate, multipliers_s in conic_candidates(problem, typical_s, deadline_s):
        bound_s = max(bound_s, lower_bound_s(problem, multipliers_s, deadline_s))
        candidate_s = float(np.sum(1 / task_speeds_hz(problem, candidate)))
        if candidate_s < total_s and is_on_time(problem, candidate, deadline_s):
            shares, total_s = candidate, candidate_s
        if bound_s >= (1 - GOOD_GAP) * total_s:
            break
        if shares is None and _proves_lateness(problem, multipliers_s, deadline_s):
            return None
    if shares is None:
        message = "Found no decision that meets the deadline, and no proof that none does."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
        return None
    return shares, total_s, bound_s


def _proves_lateness(problem: Problem, direction: np.ndarray, deadline_s: float) -> bool:
    """Whether far along `direction` the bound exceeds U Λ, which no timely decision can."""
    multipliers_s = direction * (1e6 * deadline_s / direction.max())
    return lower_bound_s(problem, multipliers_s, deadline_s) > len(direction) * deadline_s


@kernel
def _descend_batch(
    envs: np.ndarray, loads: np.ndarray, places: np.ndarray, out_s: np.ndarray
) -> None:
    for env in envs:
        problem = make_problem(loads[env], places[env])
        total_s, bound_s = descend(problem, np.zeros(len(problem.tv)))
        is_certified = total_s - bound_s <= GOOD_GAP * total_s
        out_s[env] = total_s / max(1, len(problem.local_s)) if is_certified else math.nan


def batch_optimum_s(loads: np.ndarray, places: np.ndarray, threads: int) -> np.ndarray:
    """The optimal mean TPD, without the deadline, of each slot of a batch of tables."""
    optimum_s = np.empty(len(loads))
    run_split(threads, _descend_batch, np.arange(len(loads)), loads, places, optimum_s)
    for env in np.flatnonzero(np.isnan(optimum_s)):
        optimum_s[env] = solve_optimum(Slot(loads[env], places[env], math.inf)).mean_tpd_s
    return optimum_s
