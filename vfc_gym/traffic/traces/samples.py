"""From a file to its samples: a row of numbers in SI units for each vehicle and frame."""

import re
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...text import TO_ASCII
from . import highd, ngsim
from .cells import Batch
from .columns import Columns, Table, distinct, select
from .files import read_batches
from .formats import HIGHD, NGSIM, Layout, normal
from .geo import could_be_degrees
from .selection import Selection

MAX_SAMPLES = 60_000_000
# Samples just outside the selection are read too: they show which way a vehicle points.
_MARGIN_S, _MARGIN_M = 10.0, 100.0
_MAX_UNMERGED_BATCHES = 500
# How pandas, R, databases and spreadsheets write an id that is missing.
_NO_ID = frozenset({"nan", "NaN", "-nan", "NA", "<NA>", "#N/A", "None", "null", "NULL", "\\N"})


@dataclass(frozen=True)
class Samples:
    """What a file holds in and around the selection, in the file's order.

    Attributes:
        table: time_s, vehicle (a place in `ids`), x, y and line; and, where the file has them,
            heading (as written), speed_mps, length_m and width_m, with NaN for an empty cell.
            is_fixed is 1 for a fixed node, if there is one.
        frames_s: Every recorded time, with or without vehicles, in rising order.
        first_position: The least (x, y) at the earliest time with a vehicle, selected or not.
        may_be_cut: Whether the file could have lost its end with no sign of it.
        notes: What the user is to be warned of.
    """

    path: Path
    layout: Layout
    line_word: str
    ids: list[str]
    table: Table
    frames_s: np.ndarray
    first_position: tuple[float, float]
    may_be_cut: bool
    notes: list[str]


def check_size(path: Path, rows: int) -> None:
    if rows > MAX_SAMPLES:
        raise InputError(
            f"{path} has more than the limit of {MAX_SAMPLES:,} vehicle positions; "
            "choose a smaller part with trace_window_s or trace_area_m."
        )


def read_samples(path: Path, selection: Selection) -> Samples:
    """Stream `path`, dropping on the way what is far from the selection."""
    reader = _Reader(path, selection, start_s=np.inf)
    samples = reader.read()
    if reader.misplaced_window:
        samples = _Reader(path, selection, reader.start_s).read()
    return samples


class _Reader:
    """One pass over a file."""

    def __init__(self, path: Path, selection: Selection, start_s: float) -> None:
        # A window counts from the first frame, which in an unsorted file can turn up late.
        self.start_s = start_s
        self.misplaced_window = False
        self._path = path
        self._selection = selection
        self._locations = ngsim.LocationFilter(path, selection.location)
        self._kept = Table()
        self._notes: list[str] = []
        self._frames_s: list[np.ndarray] = []
        self._codes: defaultdict[str, int] = defaultdict(count().__next__)
        self._first_sample = (np.inf, np.inf, np.inf)
        self._in_metres = False
        self._has_lanes = False

    def read(self) -> Samples:
        batch = None
        with closing(read_batches(self._path)) as batches:
            for batch in batches:
                self._add(batch)
                if batch.in_time_order and self._is_past_window():
                    break
        if batch is None:
            raise InputError(f"{self._path} holds no vehicles; export a busier stretch of time.")
        self._locations.check_found()

        table = self._kept
        if "origin_ms" in table:
            ngsim.separate_recordings(table)
            del table["origin_ms"]
            self._frames_s = [distinct(chunk["time_s"] for chunk in table.chunks())]
        if "off_lane" in table:
            # SUMO's tables put vehicles on lanes and people on edges, unless the run is mesoscopic.
            if self._has_lanes:
                table.keep(~table["off_lane"])
            del table["off_lane"]
        return Samples(
            self._path,
            batch.layout,
            batch.line_word,
            list(self._codes),
            table,
            distinct(self._frames_s),
            self._first_sample[1:],
            not batch.in_time_order,
            self._notes,
        )

    @cached_property
    def _frame_rate_hz(self) -> float:
        return highd.frame_rate_hz(self._path)

    def _add(self, batch: Batch) -> None:
        format = batch.layout.format
        ids, part = _ids(batch), _numbers(batch)
        if format is NGSIM:
            part["time_s"], part["origin_ms"] = ngsim.clock(batch)
        elif "time" in batch.cells:
            part["time_s"] = batch.in_si_units("time")
        else:
            part["time_s"] = batch.numbers("frame") / self._frame_rate_hz
        is_vehicle = _check_complete(batch, part, ids)
        if format is HIGHD:
            highd.to_centres(part)
        if batch.is_fixed:
            part["is_fixed"] = np.ones(len(ids), np.float32)
        if batch.note:
            self._notes.append(batch.note)
        if len(self._frames_s) > _MAX_UNMERGED_BATCHES:
            self._frames_s = [distinct(self._frames_s)]
        self._frames_s.append(np.unique(part["time_s"]))

        is_vehicle &= self._locations.rows(batch)
        if "type" in batch.cells:
            kinds = batch.names("type", normal)
            left_out = {kind for kind in set(kinds) if re.fullmatch(format.not_vehicles, kind)}
            is_vehicle &= [kind not in left_out for kind in kinds]
        if "lane" in batch.cells and "edge" in batch.cells:
            on_lane = _is_filled(batch, "lane")
            self._has_lanes |= bool(on_lane.any())
            part["off_lane"] = _is_filled(batch, "edge") & ~on_lane
        part["vehicle"] = np.fromiter(map(self._codes.__getitem__, ids), np.int32, len(ids))
        part = select(part, is_vehicle)

        # NGSIM's times are not final until its recordings are known, so it is kept whole.
        if format is not NGSIM:
            self._note_start(part)
            part = select(part, self._is_near_selection(part, batch.layout))
        if self.misplaced_window:  # This pass now only looks for the first frame.
            return
        self._kept.append(part)
        check_size(self._path, self._kept.rows)

    def _note_start(self, part: Columns) -> None:
        if (earliest_s := self._frames_s[-1][0]) < self.start_s:
            self.misplaced_window |= bool(self._selection.window_s) and self.start_s < np.inf
            self.start_s = earliest_s
        time_s, x, y = part["time_s"], part["x"], part["y"]
        if len(time_s) and time_s.min() <= self._first_sample[0]:
            first = np.lexsort((y, x, time_s))[0]
            self._first_sample = min(self._first_sample, (time_s[first], x[first], y[first]))

    def _is_near_selection(self, part: Columns, layout: Layout) -> np.ndarray:
        is_near = self._selection.in_window(part["time_s"] - self.start_s, _MARGIN_S)
        self._in_metres |= not layout.in_degrees and not could_be_degrees(part["x"], part["y"])
        if self._in_metres:
            is_near &= self._selection.in_area(part["x"], part["y"], _MARGIN_M)
        return is_near

    def _is_past_window(self) -> bool:
        window_s = self._selection.window_s
        elapsed_s = self._frames_s[-1][0] - self.start_s
        return window_s is not None and elapsed_s > window_s[1] + _MARGIN_S


def _ids(batch: Batch) -> list[str]:
    def tidy(name: str) -> str:
        if name.isdecimal():
            name = name.translate(TO_ASCII)
        if batch.layout.format.ids_are_numbers:
            name = name.replace(",", "").removesuffix(".0")
        return "" if name in _NO_ID else name

    return batch.names("id", tidy)


def _numbers(batch: Batch) -> Columns:
    """The numeric columns of a batch but its times."""
    part = {"line": batch.lines.astype(np.uint32)}
    for role in ("x", "y"):
        part[role] = batch.in_si_units(role)
    if "speed" in batch.cells:
        part["speed_mps"] = np.abs(batch.in_si_units("speed"), dtype=np.float32)
    elif "vx" in batch.cells and "vy" in batch.cells:
        part["speed_mps"] = np.hypot(*map(batch.in_si_units, ("vx", "vy"))).astype(np.float32)
    for role in sorted({"length", "width"} & batch.cells.keys()):
        size_m = batch.in_si_units(role)
        batch.refuse(size_m < 0, role, "is negative; correct it or leave it empty")
        part[f"{role}_m"] = np.where(size_m == 0, np.nan, size_m)
    if "heading" in batch.cells:
        part["heading"] = batch.numbers("heading")
    return part


def _check_complete(batch: Batch, part: Columns, ids: list[str]) -> np.ndarray:
    """Refuse rows that lack a time, an id or a position. Return which rows are road users."""
    has_id = np.fromiter(map(bool, ids), bool, len(ids))
    problem = "is missing; every vehicle needs a time, an id, x and y, so fill in or remove the row"
    batch.refuse(np.isnan(part["time_s"]), "time" if "time" in batch.cells else "frame", problem)
    for role in ("x", "y"):
        batch.refuse(has_id & np.isnan(part[role]), role, problem)
    if batch.layout.format is HIGHD:
        for role in ("length", "width"):
            batch.refuse(
                has_id & np.isnan(part[f"{role}_m"]), role, "leaves its box without a size"
            )
    batch.refuse(~has_id & ~np.isnan(part["x"]), "id", problem)
    return has_id


def _is_filled(batch: Batch, role: str) -> np.ndarray:
    return np.fromiter(map(bool, map(str.strip, batch.cells[role])), bool, len(batch.lines))
