"""`Decision`: the paper's two matrices, their constraints and their delays."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from .delays import delays_s
from .problem import Problem, Shares
from .slot import Slot

_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Decision:
    """How a slot's tasks are split and its CPUs shared.

    Attributes:
        partition: M, (V + 1, U). Entry (v, u) is the part of task u that SV v computes, and
            the last row is the local part. Each column sums to 1.
        allocation: F, (V, U). Entry (v, u) is the share of SV v's CPU that works on task u.
            Each row sums to at most 1.
    """

    partition: np.ndarray
    allocation: np.ndarray

    def __post_init__(self) -> None:
        for name in ("partition", "allocation"):
            try:
                object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
            except (TypeError, ValueError):
                raise InputError(f"{name} must be a matrix of numbers.") from None


def to_decision(problem: Problem, shares: Shares) -> Decision:
    """Spread shares on links out into matrices."""
    num_svs, num_tvs = len(problem.sv_seats), len(problem.tv_seats)
    partition, allocation = np.zeros((num_svs + 1, num_tvs)), np.zeros((num_svs, num_tvs))
    partition[-1] = shares.local
    partition[problem.sv, problem.tv] = shares.sent
    allocation[problem.sv, problem.tv] = shares.cpu
    return Decision(partition, allocation)


def to_shares(problem: Problem, decision: Decision) -> tuple[Shares, np.ndarray]:
    """Check a decision. Return its shares on links, and which tasks send work off them, (U,)."""
    if not isinstance(decision, Decision):
        raise InputError(f"Expected a vfc_gym.Decision, not {type(decision).__name__}.")
    num_svs, num_tvs = len(problem.sv_seats), len(problem.tv_seats)
    for name, rows in (("partition", num_svs + 1), ("allocation", num_svs)):
        matrix = getattr(decision, name)
        if matrix.shape != (rows, num_tvs):
            raise InputError(f"{name} must have shape {(rows, num_tvs)} here, not {matrix.shape}.")
        if not (matrix >= -_TOLERANCE).all():
            raise InputError(f"{name} has a negative or NaN entry; shares lie in [0, 1].")
    partition, allocation = np.maximum(decision.partition, 0), np.maximum(decision.allocation, 0)
    parts, cpus = partition.sum(axis=0), allocation.sum(axis=1)
    for u in np.flatnonzero(abs(parts - 1) > _TOLERANCE):
        raise InputError(f"Column {u} of partition sums to {parts[u]:.7g}; it must sum to 1.")
    for v in np.flatnonzero(cpus > 1 + _TOLERANCE):
        raise InputError(f"Row {v} of allocation sums to {cpus[v]:.7g}; it must sum to at most 1.")
    links = problem.sv, problem.tv
    shares = Shares(partition[-1].copy(), partition[links], allocation[links])
    partition[links] = 0
    return shares, partition[:-1].any(axis=0)


def task_delays(slot: Slot, decision: Decision) -> np.ndarray:
    """Each task's processing delay in seconds, (U,), uncapped.

    Work that is sent without a link or without a CPU share never ends: its delay is infinite.

    Raises:
        InputError: The decision has the wrong shape or breaks a sum constraint.
    """
    shares, stranded = to_shares(slot.problem, decision)
    return np.where(stranded, np.inf, delays_s(slot.problem, shares, np.inf))
