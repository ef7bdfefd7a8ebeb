"""Between actions and assignments with their decisions.

An action is a flat vector in [-1, 1] with one row per seat. A row starts with C + 1 scores for
each of the K subchannels. The rest is a row of VFC-v0 with subchannels for link places:
[local, K partition weights, K CPU weights], only the CPU weights, or nothing in "radio" mode.
"""

import numpy as np

from ...links.rates import SILENT
from ..split import actions
from ..split.decision import Decision
from ..split.delays import best_partition
from ..split.optimum import solve_without_deadline
from ..split.problem import Shares
from ..split.slot import Slot
from .slot import OPTIONS, SILENCE, JointSlot, chosen


def row_width(subchannels: int, action_mode: str) -> int:
    """How many entries of the action belong to one seat."""
    weights = 0 if action_mode == "radio" else actions.row_width(subchannels, action_mode)
    return subchannels * OPTIONS + weights


def choices_from_action(joint: JointSlot, action: np.ndarray) -> np.ndarray:
    """On each subchannel the option with the highest score; ties go to the stronger receiver."""
    tvs, subchannels = joint.roles[0], joint.subchannels
    scores = action.reshape(len(joint.loads), -1)[tvs, : subchannels * OPTIONS].clip(-1, 1)
    scores = scores.reshape(len(tvs), subchannels, OPTIONS).swapaxes(0, 1)
    scores[..., :SILENCE][joint.receivers[..., :SILENCE] == SILENT] = -np.inf
    return scores.argmax(-1)


def play(joint: JointSlot, action: np.ndarray, action_mode: str) -> tuple[Slot, Shares]:
    """The slot that a checked action makes, and the shares that it takes in that slot."""
    choices = choices_from_action(joint, action)
    slot = joint.assign(choices)
    problem, subchannels = slot.problem, joint.subchannels
    if action_mode == "radio":
        return slot, best_partition(problem, solve_without_deadline(problem)[0])
    rows = action.reshape(len(joint.loads), -1)[problem.tv_seats, subchannels * OPTIONS :]
    rows, feeds = rows.clip(-1, 1).astype(float), _feeds(joint, choices, slot)

    def per_link(entries: np.ndarray) -> np.ndarray:
        return (entries[problem.tv] * feeds).sum(1) / feeds.sum(1)

    entries = per_link(rows[:, -subchannels:])
    if action_mode == "full":
        entries = np.concatenate([rows[:, 0], per_link(rows[:, 1:-subchannels]), entries])
    return slot, actions.shares_from_entries(problem, entries, action_mode == "full")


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
    slot = joint.assign(choices)
    problem, weights = slot.problem, rows[:, subchannels * OPTIONS :]
    by_place = actions.encode(slot, decision, action_mode).reshape(weights.shape)
    links, feeders = np.nonzero(_feeds(joint, choices, slot))
    seats, columns = tvs[problem.tv[links]], problem.column[links]
    weights[:] = by_place
    for start in (1, 1 + subchannels) if action_mode == "full" else (0,):
        weights[seats, start + feeders] = by_place[seats, start + columns]
    return rows.ravel()


def _feeds(joint: JointSlot, choices: np.ndarray, slot: Slot) -> np.ndarray:
    """Which subchannels make up each link, (E, K). Those of a medium that is off make up none."""
    vlc, rf, _ = joint.media
    is_on = np.repeat([vlc.bandwidth_hz, rf.bandwidth_hz], [vlc.subchannels, rf.subchannels]) > 0
    svs = chosen(joint.option_svs, choices).T
    return (svs[slot.problem.tv] == slot.problem.sv[:, None]) & is_on
