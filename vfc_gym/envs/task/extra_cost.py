"""Adding a user's `extra_cost` to the choices of a slot."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import InputError
from .menu import Constants
from .serving import NONE
from .state import State
from .task import Task, task_without_waits


def add_extra_costs(
    extra_cost: Callable[[Task], Any], env: int, constants: Constants, state: State
) -> None:
    """Ask for the price of each task of one road, and remove the choices that it rules out."""
    slot_index, arrived, *_ = state.progress.item(env)
    for turn in range(arrived):
        task = task_without_waits(env, turn, constants, state)
        exists, place = task.exists, f"car {task.car} in slot {slot_index}"
        costs_s = _checked(extra_cost(task), exists, place)
        choices = state.choices[env, :, turn]
        choices["fixed_cost_s"] += costs_s
        if (is_gone := costs_s == np.inf).any():
            choices[:, is_gone] = NONE, NONE, 0, 0, np.inf
            state.energy_j[env, :, turn, is_gone] = 0


def _checked(reply: Any, exists: np.ndarray, place: str) -> np.ndarray:
    try:
        costs_s = np.asarray(reply)
    except ValueError:  # rows of unequal lengths
        costs_s = np.asarray(None)
    if costs_s.dtype.kind not in "fiub" or costs_s.shape not in ((), exists.shape):
        raise InputError(
            f"extra_cost gave {reply!r:.80} for {place}; return {len(exists)} numbers, one for "
            "each entry of task.node. Drop has no extra cost."
        )
    costs_s = np.where(exists, costs_s, 0.0)
    if not (costs_s >= 0).all():
        choice = np.flatnonzero(~(costs_s >= 0))[0]
        raise InputError(
            f"extra_cost gave {costs_s[choice]:g} for choice {choice} of {place}; return seconds "
            "of at least 0, or inf to take the choice away."
        )
    return costs_s
