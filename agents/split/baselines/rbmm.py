"""The paper's Algorithm 1: residual-based majorization-minimization."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vfc_gym import Decision, InputError, Slot
from vfc_gym.envs.split.actions import shares_from_entries
from vfc_gym.envs.split.decision import to_decision
from vfc_gym.envs.split.delays import DEADLINE_SLACK, score_of, task_speeds_hz
from vfc_gym.envs.split.problem import Shares
from vfc_gym.scenario.rules import Choice, Count, Number

from .base import Baseline, checked_flag
from .entries import start_entries
from .subproblem import SOLVERS, Subproblem

# Parts of a task, or of a CPU.
_MOST_VIOLATION = 0.02
_MOST_SHORTFALL = 1e-3


@dataclass(frozen=True)
class Iteration:
    """One line of RBMM's record.

    Attributes:
        status: cvxpy's word for the solve, or "start".
        accepted: Whether the answer passed its check and became the iterate.
        score: The environment's `info` for the iterate that stands after this iteration.
        shortfall: The largest part of a task that the answer leaves to the residual j2.
        violation: The largest part of a task or a CPU by which it breaks a constraint.
    """

    status: str
    accepted: bool
    score: dict[str, float]
    shortfall: float = 0.0
    violation: float = 0.0


class RBMM(Baseline):
    """Solves the cone programme P4 at its own last answer until the mean TPD settles.

    After `decide`, `iterations` records the run that gave the decision, from its start point,
    and `warning` says what went wrong, if anything.

    Args:
        solver: "clarabel" (interior point, as in the paper) or "scs".
        solver_options: Settings that cvxpy hands to the solver.
        penalty_s: Ξ, the price of a residual, against delays in seconds.
        tolerance_s: ε. Stop when the mean TPD moves by less.
        max_iterations: Stop here at the latest, with a warning.
        printed_p4b: Use constraint P4-b as printed, "≥ j2", in place of "≥ −j2".
        deadline: False drops the deadline constraint.
    """

    def __init__(
        self,
        *,
        solver: str = "clarabel",
        solver_options: Mapping[str, Any] | None = None,
        penalty_s: float = 0.4,
        tolerance_s: float = 1e-5,
        max_iterations: int = 100,
        printed_p4b: bool = False,
        deadline: bool = True,
        action_mode: str = "full",
    ) -> None:
        super().__init__(action_mode=action_mode)
        if not isinstance(solver_options, Mapping | None):
            raise InputError("solver_options must be a dict of the solver's settings.")
        self.solver = Choice(tuple(SOLVERS))("solver", solver)
        self.solver_options = dict(solver_options or {})
        for name, value in self.solver_options.items():
            if isinstance(value, float) and np.isnan(value):
                raise InputError(f"solver_options has {name} = NaN; give a number.")
        self.penalty_s = Number(1e-9, 1e9, "seconds")("penalty_s", penalty_s)
        self.tolerance_s = Number(0, 1e9, "seconds")("tolerance_s", tolerance_s)
        self.max_iterations = Count(1, 10**6)("max_iterations", max_iterations)
        self.printed_p4b = checked_flag("printed_p4b", printed_p4b)
        self.deadline = checked_flag("deadline", deadline)
        self.iterations: list[Iteration] = []

    def decide(self, slot: Slot) -> Decision:
        if self.links != "both":
            slot = slot.only(self.links)
        shares, note = self._meet_deadline(slot) if self.deadline else (None, None)
        if shares is None:
            shares = self._iterate(slot, None, self.penalty_s)
        self.warning = " ".join(filter(None, [note, *self._faults()])) or None
        return to_decision(slot.problem, shares)

    def _meet_deadline(self, slot: Slot) -> tuple[Shares | None, str | None]:
        """The answer under the deadline, or None if there is none; and what to say about it."""
        if _has_hopeless_task(slot):
            return None, "The deadline cannot be met; solved without it."
        # The residual keeps P4 feasible, so a deadline out of reach shows as undone work. So
        # does one that costs more to meet than the penalty.
        for factor, note in ((1, None), (10, "RBMM met the deadline only with 10 × penalty_s.")):
            shares = self._iterate(slot, slot.deadline_s, factor * self.penalty_s)
            last = self.iterations[-1]
            if "infeasible" in last.status:
                break
            if not last.accepted or last.shortfall <= _MOST_SHORTFALL:
                is_late = last.score["missed_deadlines"] > 0
                return shares, "RBMM's answer misses the deadline." if is_late else note
        return None, "RBMM found no way to meet the deadline; solved without it."

    def _iterate(self, slot: Slot, deadline_s: float | None, penalty_s: float) -> Shares:
        """Run Algorithm 1 into `iterations`, and return its last accepted iterate."""
        problem = slot.problem
        shares = shares_from_entries(problem, start_entries(problem, True), True)
        score = score_of(problem, shares, slot.deadline_s)
        self.iterations = [Iteration("start", True, score)]
        if not slot.num_links:
            return shares
        subproblem = Subproblem(problem, deadline_s, penalty_s, self.printed_p4b)
        roots = np.sqrt(np.append(shares.local, shares.sent))
        for _ in range(self.max_iterations):
            status, answer = subproblem.solve(roots, self.solver, self.solver_options)
            findings = (answer.shortfall, answer.violation) if answer else (np.nan, np.nan)
            if answer is None or not answer.violation <= _MOST_VIOLATION:
                self.iterations.append(Iteration(status, False, score, *findings))
                break
            roots, shares = answer.roots, answer.shares
            score = score_of(problem, shares, slot.deadline_s)
            self.iterations.append(Iteration(status, True, score, *findings))
            if self._has_settled():
                break
        return shares

    def _has_settled(self) -> bool:
        before_s, after_s = (step.score["mean_tpd_s"] for step in self.iterations[-2:])
        return abs(before_s - after_s) < self.tolerance_s

    def _faults(self) -> list[str]:
        """What the record says against its last iterate. No slot's numbers, so they tally."""
        solves, faults = self.iterations[1:], []
        if not solves:
            return []
        if not (last := solves[-1]).accepted:
            fault = "broke the constraints" if last.violation > 0 else "gave no answer"
            return [f"{self.solver} {fault} ({last.status}); kept the iterate before."]
        if any(solve.status != "optimal" for solve in solves):
            faults.append(f"{self.solver} called an answer inaccurate; it was checked and used.")
        if not self._has_settled():
            faults.append(f"RBMM had not settled at max_iterations = {self.max_iterations}.")
        if last.shortfall > _MOST_SHORTFALL:
            faults.append("RBMM left work to its residual; raise penalty_s above the delays.")
        return faults


class VLCOnly(RBMM):
    """RBMM with the radio switched off."""

    links = "vlc"


class RFOnly(RBMM):
    """RBMM with the lamps switched off."""

    links = "rf"


def _has_hopeless_task(slot: Slot) -> bool:
    """Whether some task is late even with all its SVs to itself."""
    top_speeds_hz = task_speeds_hz(slot.problem, np.ones(slot.num_links))
    return bool((top_speeds_hz * slot.deadline_s * DEADLINE_SLACK < 1).any())
