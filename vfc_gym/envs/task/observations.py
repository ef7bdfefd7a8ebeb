"""The flat observation: a row for each choice, then the task, then the road.

A time t is shown as ln(1 + t / 50 ms). That scale is the same in every scenario, so a trained
policy needs no saved normalisation. A car's view in the per-car form leaves out the road.
"""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ...errors import InputError
from ...kernels import Index, fixed_types, inline_kernel, kernel
from ...kernels.elementary import log
from .menu import CLOUD, Constants
from .outlook import COLUMNS, EXISTS, KIND, ON_TIME, reported_view, write_outlook
from .serving import wait_ticks
from .state import BAND, CPU, State

TASK_ENTRIES = "bits", "cycles", "deadline", "priority", "miss_cost"
ROAD_ENTRIES = "tasks_left", "mean_band_wait", "mean_server_wait", "mean_car_wait"
_WIDTH, _TASK_SIZE, _ROAD_SIZE = len(COLUMNS), len(TASK_ENTRIES), len(ROAD_ENTRIES)

_TIME_UNIT_S, _SIZE_UNIT_BITS, _WORK_UNIT_CYCLES, _TASKS_UNIT = 0.05, 4e5, 2.5e8, 10.0
_TOP = 25.0  # of a logarithm; a time that large is over a hundred years


def view_space(choices: int) -> spaces.Box:
    """That of one car, for `choices` choices and drop."""
    return spaces.Box(0, _TOP, (choices * _WIDTH + _TASK_SIZE,), np.float32)


def observation_space(choices: int) -> spaces.Box:
    """That of the single form."""
    return spaces.Box(0, _TOP, (choices * _WIDTH + _TASK_SIZE + _ROAD_SIZE,), np.float32)


@inline_kernel
def _level(value: float, unit: float) -> float:
    return min(_TOP, log(1 + value / unit))


@kernel
def _write_view(
    out: np.ndarray,
    outlook: np.ndarray,
    env: Index,
    turn: Index,
    constants: Constants,
    state: State,
) -> None:
    write_outlook(outlook, env, turn, constants, state)
    for choice in range(len(outlook)):
        # A choice that does not exist runs as choice 0, so it is shown as that.
        exists, start = outlook[choice, EXISTS], choice * _WIDTH
        shown = choice if exists else 0
        for column in range(_WIDTH):
            out[start + column] = _level(outlook[shown, column], _TIME_UNIT_S)
        out[start + EXISTS], out[start + ON_TIME] = exists, outlook[shown, ON_TIME]
        out[start + KIND] = outlook[shown, KIND] / CLOUD
    own, start = state.details[env, turn], outlook.size
    out[start] = _level(own.bits, _SIZE_UNIT_BITS)
    out[start + 1] = _level(own.cycles, _WORK_UNIT_CYCLES)
    out[start + 2] = _level(own.deadline_s, _TIME_UNIT_S)
    out[start + 3] = _level(own.priority, 1.0)
    out[start + 4] = _level(state.tasks[env, turn].miss_cost_s, 1.0)


@fixed_types
@kernel
def write_observations(
    envs: np.ndarray, constants: Constants, state: State, out: np.ndarray
) -> None:
    """Fill the rows `envs` of `out`, (B, size). Without a task, only the road is shown."""
    outlook, seats = np.empty((len(state.menu), _WIDTH)), state.tasks.shape[1]
    for env in envs:
        progress, row = state.progress[env], out[env]
        if progress.decided < progress.arrived:
            _write_view(row, outlook, env, progress.decided, constants, state)
        else:
            for i in range(len(row)):
                row[i] = 0
        reported = state.free_ticks[env, reported_view(constants)]
        band_free_ticks, cpu_free_ticks = reported[BAND], reported[CPU]
        now, nodes = progress.slot_index * constants.ticks_per_slot, reported.shape[1]
        bands = servers = cars = 0
        for seat in range(seats):
            cars += wait_ticks(cpu_free_ticks, seat, now)
        for server in range(seats, nodes):
            bands += wait_ticks(band_free_ticks, server, now)
            servers += wait_ticks(cpu_free_ticks, server, now)
        unit_ticks = _TIME_UNIT_S / constants.tick_s
        row[-4] = _level(max(0, progress.arrived - progress.decided - 1), _TASKS_UNIT)
        row[-3] = _level(bands / max(1, nodes - seats), unit_ticks)
        row[-2] = _level(servers / max(1, nodes - seats), unit_ticks)
        row[-1] = _level(cars / max(1, progress.cars), unit_ticks)


@fixed_types
@kernel
def write_car_views(envs: np.ndarray, constants: Constants, state: State, out: np.ndarray) -> None:
    """Fill `out`, (B, N, size) and all 0, for the cars whose tasks are not decided yet."""
    outlook = np.empty((len(state.menu), _WIDTH))
    for env in envs:
        for turn in range(state.progress[env].decided, state.progress[env].arrived):
            view = out[env, state.details[env, turn].car]
            _write_view(view, outlook, env, turn, constants, state)


def masks_of(observations: np.ndarray, choices: int) -> np.ndarray:
    """The choices that exist, (..., C + 1), from observations or views. Drop always does."""
    masks = np.ones((*observations.shape[:-1], choices + 1), bool)
    masks[..., :-1] = observations[..., EXISTS : choices * _WIDTH : _WIDTH]
    return masks


class Choices(NamedTuple):
    """A task's choices as an observation shows them, in SI units. The names are those of `Task`.

    Each array has shape (..., C), and the last two have shape (...).
    """

    exists: np.ndarray
    kind: np.ndarray
    send_s: np.ndarray
    compute_s: np.ndarray
    band_wait_s: np.ndarray
    cpu_wait_s: np.ndarray
    delay_s: np.ndarray
    is_on_time: np.ndarray
    cost_s: np.ndarray
    deadline_s: np.ndarray
    miss_cost_s: np.ndarray


def is_car_view(observations: np.ndarray) -> bool:
    """Whether they come from the per-car form, and so say nothing of the road."""
    return (np.shape(observations)[-1] - _TASK_SIZE) % _WIDTH == 0


def read_choices(observations: np.ndarray) -> Choices:
    """What one observation or view, or an array of them, says of its task, to float32 accuracy."""
    values = np.asarray(observations)
    size = values.shape[-1] if values.ndim and values.dtype.kind == "f" else 0
    count, rest = divmod(size - _TASK_SIZE, _WIDTH)
    if (
        rest not in (0, _ROAD_SIZE)
        or count < 1
        or (values.size and not 0 <= values.min() <= values.max() <= _TOP)
    ):
        raise InputError(
            "Expected an observation of VFCTask-v0, or one car's view of it, as the environment "
            "gives it: a flat array that is not normalised."
        )
    rows = values[..., : count * _WIDTH].reshape(*values.shape[:-1], count, _WIDTH)
    rows = np.moveaxis(rows, -1, 0)
    columns = list(_TIME_UNIT_S * np.expm1(rows, dtype=float))
    columns[EXISTS], columns[KIND] = rows[EXISTS] > 0, np.rint(rows[KIND] * CLOUD).astype(int)
    columns[ON_TIME] = (rows[ON_TIME] > 0) & columns[EXISTS]
    task = np.expm1(values[..., count * _WIDTH :], dtype=float)
    return Choices(*columns, _TIME_UNIT_S * task[..., 2], task[..., 4])  # type: ignore[call-arg]
