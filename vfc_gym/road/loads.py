"""The table of CPUs and tasks, one row per seat, and how a slot draws it."""

from typing import NamedTuple

import numpy as np

from ..kernels import kernel
from ..kernels.streams import CPUS, TASKS, stream_key, uniform, uniform_within
from ..scenario import Scenario
from ..scenario.fields import ends

# An idle car has no task bits; an empty seat has no CPU either.
# A deadline or a priority of 0 is left for the environment to choose.
LOAD = np.dtype(
    [(name, "f8") for name in ("cpu_hz", "task_bits", "cycles_per_bit", "deadline_s", "priority")]
)


class Workload(NamedTuple):
    """`Scenario.task_chances`, and the (low, high) range of each quantity."""

    task_chances: tuple[float, float, float]
    cpu_hz: tuple[float, float]
    task_bits: tuple[float, float]
    cycles_per_bit: tuple[float, float]

    @classmethod
    def of(cls, scenario: Scenario) -> "Workload":
        return cls(
            scenario.task_chances,
            ends(scenario.cpu_hz),
            ends(scenario.task_bits),
            ends(scenario.cycles_per_bit),
        )


@kernel
def draw_loads(
    loads: np.ndarray,
    poses: np.ndarray,
    entered: np.ndarray,
    workload: Workload,
    episode_key: np.uint64,
    slot_index: int,
) -> None:
    """Turn the last slot's `loads`, (N,), into this one's. A seat keeps its CPU's speed."""
    cpus = stream_key(episode_key, CPUS, np.int64(0))
    tasks = stream_key(episode_key, TASKS, slot_index)
    usual, after_busy, after_idle = workload.task_chances
    for seat in range(len(loads)):
        load = loads[seat]
        chance = after_busy if load.task_bits > 0 else after_idle
        if slot_index == 0 or entered[seat]:
            chance = usual
        load.cpu_hz = load.task_bits = load.cycles_per_bit = 0.0
        if poses[seat].length_m > 0:
            load.cpu_hz = uniform_within(workload.cpu_hz, cpus, seat)
            if uniform(tasks, 3 * seat) < chance:
                load.task_bits = uniform_within(workload.task_bits, tasks, 3 * seat + 1)
                load.cycles_per_bit = uniform_within(workload.cycles_per_bit, tasks, 3 * seat + 2)


@kernel
def split_roles(loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The seats of the task vehicles, (U,), and of the service vehicles, (V,)."""
    tvs, svs = np.empty(len(loads), np.int64), np.empty(len(loads), np.int64)
    num_tvs = num_svs = 0
    for seat in range(len(loads)):
        if loads[seat].task_bits > 0:
            tvs[num_tvs] = seat
            num_tvs += 1
        elif loads[seat].cpu_hz > 0:
            svs[num_svs] = seat
            num_svs += 1
    return tvs[:num_tvs], svs[:num_svs]
