"""One task as a policy sees it, in SI units."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...kernels import fixed_types
from .menu import CLOUD, Constants
from .outlook import COLUMNS, write_outlook
from .serving import NONE
from .state import CPU, REAL, SEEN, State

_write_outlook = fixed_types(write_outlook)


class Waiting(NamedTuple):
    """The K tasks of the slot that are still undecided, and all queues, as they are reported.

    Attributes:
        tasks: (K,) of `TASK`. The first is the present one.
        choices: (K, C) of `CHOICE`.
        free_ticks: (2, M), when each node's band and CPU are free.
    """

    tick_s: float
    ticks_per_slot: int
    tasks: np.ndarray
    choices: np.ndarray
    free_ticks: np.ndarray


@dataclass(eq=False, slots=True)
class Task:
    """A task of VFCTask-v0, as far as a policy may know it. It is a copy.

    Each array has an entry for each of the C choices but drop, which is choice C. Sending times
    and energies carry any `rate_error_db`, and other nodes' waits any `report_delay_slots`.

    Attributes:
        arrival_s: The start of its slot.
        car: The seat of the car that has it.
        bits, cycles: What must be sent, and what must be computed.
        deadline_s: The longest delay that is accepted.
        priority: The weight of its delay and of its miss.
        miss_cost_s: What it costs if it is dropped or refused.
        kind: 0 for the car's own CPU, 1 for a helper, 2 for a server and 3 for the cloud.
        node: Cars are nodes 0 to N - 1. Then come the servers, and last the cloud. It is -1 for
            a choice that does not exist.
        send_s: The time for sending.
        compute_s: The time for computing, with the cloud's latency.
        energy_j: For sending, and for computing on any car's CPU.
        band_wait_s, cpu_wait_s: How long the node's band and CPU stay busy with earlier tasks.
        delay_s: What those four times add up to.
        is_on_time: Whether the choice exists, and that delay meets the deadline.
        cost_s: What the choice will cost if all this is true, `extra_cost` included.
        waiting: The rest of the slot and all queues, in ticks, for the planners that we ship.

    The task that `extra_cost` is given has None from `band_wait_s` on, since a choice's price
    must not depend on earlier actions.
    """

    arrival_s: float
    car: int
    bits: float
    cycles: float
    deadline_s: float
    priority: float
    miss_cost_s: float
    kind: np.ndarray
    node: np.ndarray
    send_s: np.ndarray
    compute_s: np.ndarray
    energy_j: np.ndarray
    band_wait_s: Any = None
    cpu_wait_s: Any = None
    delay_s: Any = None
    is_on_time: Any = None
    cost_s: Any = None
    waiting: Any = field(default=None, repr=False)

    @property
    def exists(self) -> np.ndarray:
        """Which choices exist."""
        return self.node != NONE


def task_without_waits(env: int, turn: int, constants: Constants, state: State) -> Task:
    """The part of a task that no action changes."""
    arrival_ticks, _, _, miss_cost_s = state.tasks.item(env, turn)
    choices, kind, tick_s = state.choices[env, SEEN, turn], state.menu["kind"], constants.tick_s
    node = choices["cpu"].copy()
    if kind[-1] == CLOUD and choices["band"][-1] != NONE:
        node[-1] = state.free_ticks.shape[-1]
    return Task(
        arrival_ticks * tick_s,
        *state.details.item(env, turn)[:5],
        miss_cost_s,  # type: ignore[call-arg]
        kind.copy(),
        node,
        choices["send_ticks"] * tick_s,
        choices["compute_ticks"] * tick_s,
        state.energy_j[env, SEEN, turn].copy(),
    )


def present_task(env: int, constants: Constants, state: State) -> Task | None:
    """The task whose turn it is on one road, or None if the road has none."""
    _, arrived, turn, _ = state.progress.item(env)
    if turn == arrived:
        return None
    task = task_without_waits(env, turn, constants, state)
    outlook = np.empty((len(state.menu), len(COLUMNS)))
    _write_outlook(outlook, env, turn, constants, state)
    *_, task.band_wait_s, task.cpu_wait_s, task.delay_s, on_time, task.cost_s = outlook.T
    task.is_on_time = on_time > 0
    free_ticks = state.free_ticks[env, SEEN if constants.report_delay_slots else REAL].copy()
    free_ticks[CPU, task.car] = state.free_ticks[env, REAL, CPU, task.car]
    tasks, choices = state.tasks[env, turn:arrived], state.choices[env, SEEN, turn:arrived]
    task.waiting = Waiting(*constants[:2], tasks.copy(), choices.copy(), free_ticks)
    return task
