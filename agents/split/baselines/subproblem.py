"""The paper's cone programme P4, which RBMM solves once per iteration.

A branch is a way to compute part of a task: the U local CPUs, then the E links.
"""

import warnings
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from vfc_gym import InputError
from vfc_gym.envs.split.delays import link_speed_hz
from vfc_gym.envs.split.problem import Problem, Shares

SOLVERS = {"clarabel": cp.CLARABEL, "scs": cp.SCS}
# Clarabel's own 1e-8 is far finer than RBMM needs, and it stalls just short of it on a few slots.
_SETTINGS = {"clarabel": {"tol_gap_abs": 1e-6, "tol_gap_rel": 1e-6, "tol_feas": 1e-7}, "scs": {}}
# Compiling with parameters takes time that grows with their square. With more branches than
# this, it is cheaper to compile every iteration with the linearisation point as a constant.
MOST_PARAMETERS = 300
_SCS_INTERRUPTED = -5


class Answer(NamedTuple):
    """A solver's answer, and what a check of it found."""

    roots: np.ndarray  # (U + E,) δ = √m as the solver gave it: the next linearisation point
    shares: Shares  # its M and F, made feasible
    shortfall: float  # the largest part of a task that δ leaves undone: the residual j2
    violation: float  # the largest part of a task or a CPU by which it breaks a constraint


def _sum_by(owners: np.ndarray, num_owners: int) -> sparse.csr_array:
    entries = np.ones(len(owners)), (owners, np.arange(len(owners)))
    return sparse.csr_array(entries, shape=(num_owners, len(owners)))


def _product_at_least_square(x: cp.Expression, y: cp.Expression, z: cp.Expression) -> cp.SOC:
    """x y ≥ z² entry by entry, as second-order cones."""
    return cp.SOC(x + y, cp.vstack([x - y, 2 * z]), axis=0)


class Subproblem:
    """P4 for one slot that has links, built once with the linearisation point as a parameter.

    Times, and the penalty Ξ with them, are in units of the mean local time. Each δ is divided
    by its value at that delay, since links differ in rate by orders of magnitude.
    """

    def __init__(
        self, problem: Problem, deadline_s: float | None, penalty_s: float, printed_p4b: bool
    ) -> None:
        num_tvs, num_links = len(problem.local_s), len(problem.tv)
        alone_s = np.append(problem.local_s, problem.send_s + problem.compute_s)
        self._problem, self._unit_s = problem, problem.local_s.mean()
        self._scales = np.sqrt(self._unit_s / np.maximum(alone_s, self._unit_s))
        self._owners = np.append(np.arange(num_tvs), problem.tv)
        self._per_task = _sum_by(self._owners, num_tvs)
        self._per_sv = _sum_by(problem.sv, len(problem.sv_seats))

        self._scaled_roots = cp.Variable(num_tvs + num_links, nonneg=True)
        self._cpu, self._delay = cp.Variable(num_links), cp.Variable(num_tvs)  # F, ζ
        computing = cp.Variable(num_links)  # ω2
        excess, shortfall = (cp.Variable(num_tvs, nonneg=True) for _ in range(2))  # j1, j2
        self._slopes, self._offsets = cp.Parameter(num_tvs + num_links), cp.Parameter(num_tvs)

        # One bound on each δ² serves P4-a, the local delay and the sending delay ω1.
        scaled_parts = cp.Variable(num_tvs + num_links)
        parts = cp.multiply(self._scales**2, scaled_parts)
        sending = cp.multiply(problem.send_s / self._unit_s, parts[num_tvs:])
        work = np.sqrt(problem.compute_s / self._unit_s) * self._scales[num_tvs:]
        tangent = self._per_task @ cp.multiply(self._slopes, self._scaled_roots) - self._offsets
        constraints = [
            cp.square(self._scaled_roots) <= scaled_parts,
            self._scaled_roots <= 1 / self._scales,
            cp.multiply(problem.local_s / self._unit_s, parts[:num_tvs]) <= self._delay,
            sending + computing <= self._delay[problem.tv],
            _product_at_least_square(
                self._cpu, computing, cp.multiply(work, self._scaled_roots[num_tvs:])
            ),
            self._per_sv @ self._cpu <= 1,
            self._per_task @ parts - 1 <= excess,
            tangent - 1 >= (shortfall if printed_p4b else -shortfall),
        ]
        if deadline_s is not None:
            constraints.append(self._delay <= deadline_s / self._unit_s)
        cost = cp.sum(self._delay + penalty_s / self._unit_s * (excess + shortfall))
        self._programme = cp.Problem(cp.Minimize(cost), constraints)

    def solve(self, roots: np.ndarray, solver: str, settings: dict) -> tuple[str, Answer | None]:
        """Linearise at δ = `roots`. Return cvxpy's status, and the answer if there is one."""
        self._slopes.value = 2 * roots * self._scales
        self._offsets.value = self._per_task @ roots**2
        options = _SETTINGS[solver] | settings
        try:
            data, chain, inverse = self._programme.get_problem_data(
                SOLVERS[solver], ignore_dpp=len(roots) > MOST_PARAMETERS, solver_opts=options
            )
            result = chain.solve_via_data(self._programme, data, True, solver_opts=options)
        except Exception as error:  # Clarabel raises the bare class
            if not settings:
                raise
            reason = str(error).partition("\n")[0]
            raise InputError(f"{solver} refuses the solver_options {settings}: {reason}") from None
        if solver == "scs" and result["info"]["status_val"] == _SCS_INTERRUPTED:
            raise KeyboardInterrupt  # SCS catches Ctrl-C, and cvxpy would call it a failure
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the status says so
            try:
                self._programme.unpack_results(result, chain, inverse)
            except cp.SolverError:
                return cp.SOLVER_ERROR, None
        values = self._scaled_roots.value, self._cpu.value, self._delay.value
        if any(value is None or not np.isfinite(value).all() for value in values):
            return self._programme.status, None
        return self._programme.status, self._checked(*map(np.asarray, values))

    def _checked(self, scaled_roots: np.ndarray, cpu: np.ndarray, delay: np.ndarray) -> Answer:
        """Make an answer feasible, and measure how much that took."""
        problem, num_tvs = self._problem, len(delay)
        roots = np.clip(scaled_roots * self._scales, 0, 1)
        cpu_totals = self._per_sv @ np.maximum(cpu, 0)
        cpu = np.maximum(cpu, 0) / np.maximum(cpu_totals, 1)[problem.sv]

        # Where m and f are both rounding noise, m / f is any delay at all. So no link keeps
        # more work than it ends by the answer's own ζ.
        link_speeds_hz = link_speed_hz(problem.send_s, problem.compute_s, cpu)
        speeds_hz = np.append(1 / problem.local_s, link_speeds_hz)
        timely = np.minimum(roots**2, speeds_hz * np.maximum(delay, 0)[self._owners] * self._unit_s)
        parts = np.append(np.maximum(roots[:num_tvs] ** 2, np.finfo(float).tiny), timely[num_tvs:])
        parts /= (self._per_task @ parts)[self._owners]

        claimed = self._per_task @ roots**2
        violation = np.max([*(claimed - self._per_task @ timely), cpu_totals.max() - 1, 0])
        shares = Shares(parts[:num_tvs], parts[num_tvs:], cpu)
        return Answer(roots, shares, float(max(1 - claimed.min(), 0)), float(violation))
