"""Between actions and assignments with their decisions.

An action is a flat vector in [-1, 1] with one row per seat. A row starts with C + 1 scores for
each of the K subchannels. The rest is a row of VFC-v0 with subchannels for link places:
[local, K partition weights, K CPU weights], only the CPU weights, or nothing in "radio" mode.
"""

import numpy as np

from ...forms.actions import clipped
from ...kernels import kernel
from ...links.rates import SILENT
from ..split import actions
from ..split.decision import Decision
from ..split.delays import best_partition
from ..split.optimum import solve_without_deadline
from ..split.problem import Problem, Shares
from ..split.slot import Slot
from .slot import OPTIONS, SILENCE, JointSlot


def row_width(subchannels: int, action_mode: str) -> int:
    """How many entries of the action belong to one seat."""
    weights = 0 if action_mode == "radio" else actions.row_width(subchannels, action_mode)
    return subchannels * OPTIONS + weights


@kernel
def read_choices(rows: np.ndarray, tvs: np.ndarray, receivers: np.ndarray) -> np.ndarray:
    """On each subchannel the option with the highest score; ties go to the stronger receiver."""
    choices = np.empty((len(receivers), len(tvs)), np.int64)
    for u in range(len(tvs)):
        for k in range(len(receivers)):
            choice, best = SILENCE, clipped(rows[tvs[u], k * OPTIONS + SILENCE])
            for rank in range(SILENCE - 1, -1, -1):
                score = clipped(rows[tvs[u], k * OPTIONS + rank])
                wins = (score >= best) & (receivers[k, u, rank] != SILENT)
                choice, best = (rank if wins else choice), (score if wins else best)
            choices[k, u] = choice
    return choices


@kernel
def read_shares(rows: np.ndarray, problem: Problem, fed: np.ndarray) -> Shares:
    """Decode the weights. A link takes the mean over the subchannels that feed it."""
    (num_tvs, subchannels), num_links = fed.shape, len(problem.tv)
    first, first_cpu = subchannels * OPTIONS, rows.shape[1] - subchannels
    full, entries = first_cpu > first, np.empty(num_tvs + 2 * num_links, np.float64)
    for u in range(num_tvs):
        entries[u] = rows[problem.tv_seats[u], first]
    for e in range(num_links):
        u, feeders, sent, cpu = problem.tv[e], 0, 0.0, 0.0
        for k in range(subchannels):
            feeds, seat = fed[u, k] == problem.sv[e], problem.tv_seats[u]
            feeders += feeds
            sent += feeds * clipped(rows[seat, first + full + k])
            cpu += feeds * clipped(rows[seat, first_cpu + k])
        entries[num_tvs + e], entries[num_tvs + num_links + e] = sent / feeders, cpu / feeders
    return actions.shares_from_entries(problem, entries, full)


def play(joint: JointSlot, action: np.ndarray, action_mode: str) -> tuple[Slot, Shares]:
    """The slot that a checked action makes, and the shares that it takes in that slot."""
    slot, fed = assignment_of(joint, action)
    if action_mode == "radio":
        return slot, best_partition(slot.problem, solve_without_deadline(slot.problem)[0])
    return slot, read_shares(action.reshape(len(joint.loads), -1), slot.problem, fed)


def assignment_of(joint: JointSlot, action: np.ndarray) -> tuple[Slot, np.ndarray]:
    """`JointSlot.assign_checked` for a checked action."""
    rows = action.reshape(len(joint.loads), -1)
    return joint.assign_checked(read_choices(rows, joint.roles[0], joint.receivers))


def encode(
    joint: JointSlot, choices: np.ndarray, decision: Decision | None, action_mode: str
) -> np.ndarray:
    """The action for checked `choices` and a decision for the slot that they leave.

    Without a decision the weights are all equal. "radio" mode has no weights.
    """
    tvs, subchannels = joint.roles[0], joint.subchannels
    rows = np.zeros((len(joint.loads), row_width(subchannels, action_mode)), np.float32)
    rows[tvs, np.arange(subchannels)[:, None] * OPTIONS + choices] = 1
    if decision is None or action_mode == "radio":
        return rows.ravel()
    slot, fed = joint.assign_checked(choices)
    problem, weights = slot.problem, rows[:, subchannels * OPTIONS :]
    by_place = actions.encode(slot, decision, action_mode).reshape(weights.shape)
    links, feeders = np.nonzero(fed[problem.tv] == problem.sv[:, None])
    seats, columns = tvs[problem.tv[links]], problem.column[links]
    weights[:] = by_place
    for start in (1, 1 + subchannels) if action_mode == "full" else (0,):
        weights[seats, start + feeders] = by_place[seats, start + columns]
    return rows.ravel()
