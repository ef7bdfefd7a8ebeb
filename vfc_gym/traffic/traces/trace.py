"""Recorded traffic, ready to be looked up at any time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ...errors import InputError
from ...kernels import kernel, loop_kernel
from ..vehicles import Vehicles
from .columns import Columns

# Times this close count as equal, so that a sum of slots still lands on a frame.
TIME_TOLERANCE_S = 1e-7


class Frames(NamedTuple):
    """A trace's arrays, named as there."""

    frames_s: np.ndarray
    first_rows: np.ndarray
    vehicle: np.ndarray
    next_row: np.ndarray
    x: np.ndarray
    y: np.ndarray
    heading_rad: np.ndarray
    length_m: np.ndarray
    width_m: np.ndarray
    speed_mps: np.ndarray


@loop_kernel
def count_up_to(values: np.ndarray, most: float) -> int:
    """`np.searchsorted(values, most, "right")`, with no branch to guess wrong."""
    count, left = 0, len(values)
    while left:
        half = (left + 1) // 2
        count += half * (values[count + half - 1] <= most)
        left -= half
    return count


@kernel
def write_vehicles(frames: Frames, t: float, vehicles: np.ndarray, values: np.ndarray) -> int:
    """`Trace.at`: write the vehicles' numbers and the six fields of `Vehicles`, and count them."""
    frames_s, first_rows, vehicle, next_row, x, y, heading_rad, length_m, width_m, speed = frames
    frame, share, i = max(0, count_up_to(frames_s, t + TIME_TOLERANCE_S) - 1), 0.0, 0
    is_between = t > frames_s[frame] + TIME_TOLERANCE_S and frame + 1 < len(frames_s)
    if is_between:
        share = (t - frames_s[frame]) / (frames_s[frame + 1] - frames_s[frame])
    for now in range(first_rows[frame], first_rows[frame + 1]):
        then = next_row[now] if is_between else now
        if then >= 0:
            turn_rad = heading_rad[then] - heading_rad[now]
            turn_rad -= math.tau * math.ceil(turn_rad / math.tau - 0.5)
            values[0, i] = x[now] + share * (x[then] - x[now])
            values[1, i] = y[now] + share * (y[then] - y[now])
            values[2, i] = heading_rad[now] + share * turn_rad
            values[3, i], values[4, i] = length_m[now], width_m[now]
            values[5, i] = speed[now] + share * (np.float64(speed[then]) - speed[now])
            vehicles[i] = vehicle[now]
            i += 1
    return i


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """The vehicles of a file over time. Make one with `load_trace`.

    A trace never changes, so a copy is the trace itself, and a pickle holds only its path, digest
    and options: the process that unpickles it reads the file, once.
    """

    path: Path
    origin_deg: tuple[float, float] | None  # The longitude and latitude of (0, 0), if known.
    _reload: Callable[[], "Trace"]
    _ids: np.ndarray
    _frames_s: np.ndarray
    _is_recorded: np.ndarray  # For each frame: the next follows without a pause.
    _first_rows: np.ndarray  # Frame i has the rows from _first_rows[i] to _first_rows[i + 1].
    _columns: Columns  # As in Tracks, but by frame, then id; next_row is -1 where a track ends.

    @property
    def duration_s(self) -> float:
        """The time from the first frame to the last."""
        return float(self._frames_s[-1])

    @cached_property
    def max_vehicles(self) -> int:
        """The vehicles in the busiest frame; `at` never returns more."""
        return int(np.diff(self._first_rows).max())

    def at(self, t: float) -> Vehicles:
        """The vehicles `t` seconds after the first frame, in order of id.

        Between two frames, these are the vehicles that are in both, moved in a straight line.
        """
        if not -TIME_TOLERANCE_S <= t <= self.duration_s + TIME_TOLERANCE_S:
            raise InputError(f"{self.path} runs from 0 to {self.duration_s:g} s; got t = {t:g}.")
        vehicles, values = np.empty(self.max_vehicles, np.int64), np.empty((6, self.max_vehicles))
        count = write_vehicles(self.frames, float(t), vehicles, values)
        return Vehicles(tuple(self._ids[vehicles[:count]].tolist()), *values[:, :count])

    @cached_property
    def frames(self) -> Frames:
        """The kernels' view of the trace, and not part of the public interface."""
        columns = (self._columns[name] for name in Frames._fields[2:])
        return Frames(self._frames_s, self._first_rows, *columns)

    @cached_property
    def recorded_spans_s(self) -> np.ndarray:
        """(n, 2): the start and end of each stretch of frames without a pause."""
        return self._spans_s(self._is_recorded)

    @cached_property
    def occupied_spans_s(self) -> np.ndarray:
        """(n, 2): the start and end of each stretch in which there is always a vehicle."""
        is_occupied = np.diff(self._first_rows) > 0
        is_occupied[is_occupied] = np.logical_or.reduceat(
            self._columns["next_row"] >= 0, self._first_rows[:-1][is_occupied]
        )
        return self._spans_s(is_occupied)

    def _spans_s(self, reaches_next: np.ndarray) -> np.ndarray:
        edges = np.flatnonzero(np.diff(reaches_next[:-1], prepend=False, append=False))
        return self._frames_s[edges].reshape(-1, 2)

    def __repr__(self) -> str:
        return f"<Trace {self.path.name}: {self.duration_s:g} s, {self.max_vehicles} vehicles>"

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self

    def __reduce__(self) -> tuple[Callable[[], "Trace"], tuple[()]]:
        return self._reload, ()
