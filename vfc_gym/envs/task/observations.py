"""The flat observation: a row for each choice, then the task, then the road.

A quantity x is shown as 2 ln((x + unit) / (usual + unit)), so that it is 0 at a usual value and
seldom outside -2 to 3. Stock learners need that: they do not normalise what they see. The scale is
the same in every scenario. A car's view in the per-car form leaves out the road.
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

# The unit and the usual value of each entry. The three without them are no quantities.
_OF_CHOICE = dict.fromkeys(COLUMNS, (1.0, 0.0)) | {
    "send": (0.05, 0.03),
    "compute": (0.05, 0.08),
    "band_wait": (0.05, 0.0),
    "cpu_wait": (0.05, 0.05),
    "delay": (0.05, 0.18),
    "cost": (0.05, 0.25),
}
TASK_ENTRIES = {
    "bits": (4e5, 4e5),
    "cycles": (2.5e8, 2.5e8),
    "deadline": (0.05, 0.25),
    "priority": (1.0, 1.0),
    "miss_cost": (1.0, 1.0),
}
ROAD_ENTRIES = {
    "tasks_left": (10.0, 8.0),
    "mean_band_wait": (0.05, 0.02),
    "mean_server_wait": (0.05, 0.06),
    "mean_car_wait": (0.05, 0.06),
}
_WIDTH, _TASK_SIZE, _ROAD_SIZE = len(COLUMNS), len(TASK_ENTRIES), len(ROAD_ENTRIES)
_UNIT, _USUAL = np.array([*(_OF_CHOICE | TASK_ENTRIES | ROAD_ENTRIES).values()]).T.copy()
_LOW, _HIGH = -4.0, 50.0  # the second stands for over a hundred years


def view_space(choices: int) -> spaces.Box:
    """That of one car, for `choices` choices and drop."""
    return spaces.Box(_LOW, _HIGH, (choices * _WIDTH + _TASK_SIZE,), np.float32)


def observation_space(choices: int) -> spaces.Box:
    """That of the single form."""
    return spaces.Box(_LOW, _HIGH, (choices * _WIDTH + _TASK_SIZE + _ROAD_SIZE,), np.float32)


@inline_kernel
def _level(value: float, entry: int) -> float:
    return min(_HIGH, 2 * log((value + _UNIT[entry]) / (_USUAL[entry] + _UNIT[entry])))


def _values(levels: np.ndarray, first_entry: int) -> np.ndarray:
    """The inverse of `_level`, for entries that follow each other along the last axis."""
    own = slice(first_entry, first_entry + levels.shape[-1])
    return np.maximum(0, np.exp(levels / 2, dtype=float) * (_USUAL + _UNIT)[own] - _UNIT[own])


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
            out[start + column] = _level(outlook[shown, column], column)
        out[start + EXISTS], out[start + ON_TIME] = exists, 2 * outlook[shown, ON_TIME] - 1
        out[start + KIND] = outlook[shown, KIND] / CLOUD
    own, start = state.details[env, turn], outlook.size
    miss_cost_s = state.tasks[env, turn].miss_cost_s
    for i, value in enumerate((own.bits, own.cycles, own.deadline_s, own.priority, miss_cost_s)):
        out[start + i] = _level(value, _WIDTH + i)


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
        tick_s, num_servers = constants.tick_s, max(1, nodes - seats)
        road = (
            float(max(0, progress.arrived - progress.decided - 1)),
            bands * tick_s / num_servers,
            servers * tick_s / num_servers,
            cars * tick_s / max(1, progress.cars),
        )
        for i, value in enumerate(road):
            row[i - _ROAD_SIZE] = _level(value, _WIDTH + _TASK_SIZE + i)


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
    flags = values[..., EXISTS : count * _WIDTH : _WIDTH] if count > 0 else np.array(np.nan)
    if rest not in (0, _ROAD_SIZE) or not np.all((flags == 0) | (flags == 1)):
        raise InputError(
            "Expected an observation of VFCTask-v0, or one car's view of it, as the environment "
            "gives it: a flat array that is not normalised."
        )
    rows = values[..., : count * _WIDTH].reshape(*values.shape[:-1], count, _WIDTH)
    columns, exists = list(np.moveaxis(_values(rows, 0), -1, 0)), flags > 0
    columns[EXISTS], columns[KIND] = exists, np.rint(rows[..., KIND] * CLOUD).astype(int)
    columns[ON_TIME] = (rows[..., ON_TIME] > 0) & exists
    task = _values(values[..., count * _WIDTH :], _WIDTH)
    return Choices(*columns, task[..., 2], task[..., 4])  # type: ignore[call-arg]


def read_context(observations: np.ndarray) -> np.ndarray:
    """The deadline, the priority, the miss cost and `ROAD_ENTRIES` in SI units, (..., 7).

    A car's view gives 0 for the road's.
    """
    known = 3 if is_car_view(observations) else 3 + _ROAD_SIZE
    context = np.zeros((*np.shape(observations)[:-1], 3 + _ROAD_SIZE))
    context[..., :known] = _values(np.asarray(observations)[..., -known:], _WIDTH + 2)
    return context
