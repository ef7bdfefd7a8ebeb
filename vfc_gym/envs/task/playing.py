"""Playing the choices of a batch of roads."""

import math

import numpy as np

from ...forms.simulator import Outcome
from ...kernels import Records, fixed_types, inline_kernel, kernel
from .menu import MISSED
from .serving import NONE, serve
from .state import BAND, CPU, REAL, State

# What a step did. The first five add up if it decides a whole slot.
SCORE = np.dtype(
    [
        ("cost_s", "f8"),
        ("delay_s", "f8"),  # 0 for a task that is missed
        ("energy_j", "f8"),
        ("missed", "i8"),
        ("num_tasks", "i8"),  # 0 in an episode that has none
        ("slot", "i8"),
        ("car", "i8"),
        ("ran_on", "i8"),  # an index into `PLACES`
    ]
)


@inline_kernel
def played_column(choices: Records, action: int) -> int:
    """The choice, of one task's `choices`, that `action` plays, or `NONE` if it drops the task."""
    if action == len(choices):
        return NONE
    return action if choices[action].fixed_cost_s < math.inf else 0


@fixed_types
@kernel
def play(
    envs: np.ndarray, tick_s: float, state: State, actions: np.ndarray, outcome: Outcome
) -> bool:
    """Decide the next task of each road by `actions`, (B, 1), or all of its slot by (B, N).

    Returns whether that ends any road's slot.
    """
    ends_a_slot, is_by_car = False, actions.shape[1] > 1
    for env in envs:
        progress, score = state.progress[env], outcome.scores[env]
        free_ticks = state.free_ticks[env, REAL]
        last = progress.arrived if is_by_car else min(progress.decided + 1, progress.arrived)
        for turn in range(progress.decided, last):
            task, own = state.tasks[env, turn], state.details[env, turn]
            choices = state.choices[env, REAL, turn]
            own.choice = played_column(choices, actions[env, own.car if is_by_car else 0])
            cost_s, delay_ticks = task.miss_cost_s, NONE
            if own.choice != NONE:
                choice = choices[own.choice]
                cost_s, delay_ticks = serve(task, choice, free_ticks[BAND], free_ticks[CPU])
            own.is_missed = delay_ticks == NONE
            score.slot, score.car, score.ran_on = progress.slot_index, own.car, MISSED
            score.num_tasks += 1
            score.missed += own.is_missed
            score.cost_s += cost_s
            outcome.node_costs_s[env, own.car] = cost_s
            if not own.is_missed:
                score.ran_on = state.menu[own.choice].kind
                score.delay_s += delay_ticks * tick_s
                score.energy_j += state.energy_j[env, REAL, turn, own.choice]
        progress.decided = last
        ends_a_slot |= last == progress.arrived
    return ends_a_slot


@fixed_types
@kernel
def without_tasks(envs: np.ndarray, progress: Records, slots: float) -> np.ndarray:
    """Those of `envs` that are within their first `slots` slots, and have no task to decide."""
    found, count = np.empty_like(envs), 0
    for env in envs:
        if progress[env].decided == progress[env].arrived and progress[env].slot_index < slots:
            found[count] = env
            count += 1
    return found[:count]
