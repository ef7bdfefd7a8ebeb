"""What becomes of a task at the node that it is sent to: the only copy of that rule.

All times are whole ticks since the episode began, so that a deadline is met or missed exactly.
"""

import math
from typing import Any

import numpy as np

from ...kernels import Index, Records, inline_kernel, kernel

NONE = -1  # no node, no queue or no delay

# The times and the cost of one choice of one task. No action changes them.
CHOICE = np.dtype(
    [
        ("cpu", "i8"),  # the queue in which it waits to be computed; `NONE` in the cloud
        ("band", "i8"),  # the queue in which it waits to be sent; `NONE` unless it takes an uplink
        ("send_ticks", "i8"),
        ("compute_ticks", "i8"),  # with the cloud's latency
        ("fixed_cost_s", "f8"),  # of energy, and the user's extra cost; infinite for no such choice
    ]
)
TASK = np.dtype(
    [
        ("arrival_ticks", "i8"),
        ("deadline_ticks", "i8"),  # the longest delay that is accepted
        ("tick_cost_s", "f8"),  # of each tick of delay: the priority times a tick's length
        ("miss_cost_s", "f8"),
    ]
)


@inline_kernel
def delay_after(band_wait: Any, send: Any, cpu_wait: Any, compute: Any) -> Any:
    """The delay of a task that finds these waits as it arrives, in their unit."""
    return max(band_wait + send, cpu_wait) + compute


@inline_kernel
def wait_ticks(free_ticks: np.ndarray, queue: Index, now_ticks: Index) -> int:
    """How long `queue` stays busy, given when each queue is free."""
    return 0 if queue == NONE else max(0, free_ticks[queue] - now_ticks)


@inline_kernel
def served_cost_s(task: Records, choice: Records, delay_ticks: Index) -> float:
    """The cost of a task that meets its deadline."""
    return task.tick_cost_s * delay_ticks + choice.fixed_cost_s


@inline_kernel
def serve(
    task: Records, choice: Records, band_free_ticks: np.ndarray, cpu_free_ticks: np.ndarray
) -> tuple[float, int]:
    """Send `task` as `choice` says, and take up its queues if it meets its deadline.

    Returns its cost in seconds and its delay in ticks, which is `NONE` if it is missed.
    """
    now = task.arrival_ticks
    band_wait = wait_ticks(band_free_ticks, choice.band, now)
    cpu_wait = wait_ticks(cpu_free_ticks, choice.cpu, now)
    delay = delay_after(band_wait, choice.send_ticks, cpu_wait, choice.compute_ticks)
    if delay > task.deadline_ticks or choice.fixed_cost_s == math.inf:
        return task.miss_cost_s, NONE
    if choice.band != NONE:
        band_free_ticks[choice.band] = now + band_wait + choice.send_ticks
    if choice.cpu != NONE:
        cpu_free_ticks[choice.cpu] = now + delay
    return served_cost_s(task, choice, delay), delay


@kernel
def serve_all(tasks: Records, choices: Records, queues: int, actions: np.ndarray) -> np.ndarray:
    """Each task's cost, (T,), when `actions` are played from empty queues. Action C is drop."""
    free_ticks, costs_s = np.zeros((2, queues), np.int64), np.empty(len(tasks))
    band_free_ticks, cpu_free_ticks = free_ticks[0], free_ticks[1]
    for t in range(len(tasks)):
        costs_s[t] = tasks[t].miss_cost_s
        if actions[t] < choices.shape[1]:
            costs_s[t], _ = serve(tasks[t], choices[t, actions[t]], band_free_ticks, cpu_free_ticks)
    return costs_s
