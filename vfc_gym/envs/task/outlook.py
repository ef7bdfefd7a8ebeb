"""What a policy may know of a task's choices. Observations and `Task`s both come from here."""

import math

import numpy as np

from ...kernels import Index, Records, inline_kernel, kernel
from .menu import OWN, Constants
from .serving import NONE, delay_after, served_cost_s, wait_ticks
from .state import BAND, CPU, REAL, SEEN, State

COLUMNS = "exists", "kind", "send", "compute", "band_wait", "cpu_wait", "delay", "on_time", "cost"
EXISTS, KIND, SEND, COMPUTE, BAND_WAIT, CPU_WAIT, DELAY, ON_TIME, COST = range(len(COLUMNS))


@inline_kernel
def reported_view(constants: Constants) -> int:
    """The copy of `free_ticks` that holds what is known of other nodes."""
    return SEEN if constants.report_delay_slots else REAL


@kernel
def write_outlook(
    out: np.ndarray, env: Index, turn: Index, constants: Constants, state: State
) -> None:
    """Fill `out`, (C, columns), in seconds. A choice that does not exist costs as a miss."""
    task: Records = state.tasks[env, turn]
    now, tick_s = task.arrival_ticks, constants.tick_s
    reported = state.free_ticks[env, reported_view(constants)]
    band_free_ticks, cpu_free_ticks = reported[BAND], reported[CPU]
    own_wait = wait_ticks(state.free_ticks[env, REAL, CPU], state.details[env, turn].car, now)
    for column in range(len(out)):
        choice, kind = state.choices[env, SEEN, turn, column], state.menu[column].kind
        band_wait = wait_ticks(band_free_ticks, choice.band, now)
        cpu_wait = wait_ticks(cpu_free_ticks, choice.cpu, now)
        if kind == OWN and choice.cpu != NONE:  # a car always knows its own queue
            cpu_wait = own_wait
        delay = delay_after(band_wait, choice.send_ticks, cpu_wait, choice.compute_ticks)
        exists = choice.fixed_cost_s < math.inf
        is_on_time = exists and delay <= task.deadline_ticks
        out[column, EXISTS], out[column, KIND], out[column, ON_TIME] = exists, kind, is_on_time
        out[column, SEND] = choice.send_ticks * tick_s
        out[column, COMPUTE] = choice.compute_ticks * tick_s
        out[column, BAND_WAIT], out[column, CPU_WAIT] = band_wait * tick_s, cpu_wait * tick_s
        out[column, DELAY] = delay * tick_s
        out[column, COST] = served_cost_s(task, choice, delay) if is_on_time else task.miss_cost_s
