"""`load_trace`: from a path to the one `Trace` that a process holds for it."""

import math
import os
import warnings
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import asdict
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...text import file_errors
from . import cache
from .claims import overlap_notes
from .clocks import on_one_clock
from .columns import in_chunks
from .digests import trace_digest
from .poses import complete_poses
from .samples import read_samples
from .selection import Selection
from .trace import Trace
from .tracks import Tracks, sort_into_tracks

MAX_WHOLE_FILE_BYTES = 4 * 10**9
_CACHED_TRACES = 4
# A smaller file is read in about the time that a process takes to start.
_MIN_SHARED_BYTES = 10**6


def load_trace(
    path: str | os.PathLike[str],
    *,
    window_s: Sequence[float] | None = None,
    area_m: Sequence[float] | None = None,
    location: str | None = None,
    vehicle_length_m: float = 4.0,
    vehicle_width_m: float = 2.2,
) -> Trace:
    """Read a SUMO, NGSIM, highD, INTERACTION or ns-2 file, or a plain CSV, as its content shows.

    Loading an unchanged file again with the same options returns the same object. A large one
    is read once for all processes. Whatever was corrected, or looks wrong, gets a warning.

    Args:
        window_s: (start, end), in seconds after the file's first frame. The trace starts at the
            first frame in the window.
        area_m: (x_min, y_min, x_max, y_max). A vehicle is present while its centre is inside.
        location: The road to take from an NGSIM file that has several, such as "us-101"; or
            the case_id to take from an INTERACTION file.
        vehicle_length_m, vehicle_width_m: The size of a vehicle for which the file has none.

    Raises:
        InputError: With the file, the line where there is one, and the cure.
    """
    selection = Selection(window_s, area_m, location)
    size_m = (
        _size_m("vehicle_length_m", vehicle_length_m),
        _size_m("vehicle_width_m", vehicle_width_m),
    )
    with file_errors(path):
        file = Path(path).expanduser()
        status = file.stat()
    if status.st_size > MAX_WHOLE_FILE_BYTES and selection == Selection():
        raise InputError(
            f"{path} has {status.st_size / 1e9:.1f} GB, over the limit of "
            f"{MAX_WHOLE_FILE_BYTES / 1e9:g} GB for loading a whole trace; choose a part with "
            "trace_window_s or trace_area_m."
        )
    is_shared = status.st_size >= _MIN_SHARED_BYTES
    trace, notes = _load(file.resolve(), trace_digest(path), selection, size_m, is_shared)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return trace


def _load_again(path: Path, digest: str, **options: Any) -> Trace:
    """Unpickle a trace. An environment that is under way must not go on in other traffic."""
    _check_unchanged(path, digest)
    return load_trace(path, **options)


def _check_unchanged(path: Path, digest: str) -> None:
    if trace_digest(path) != digest:
        raise InputError(f"{path} has changed while in use; once it is complete, start again.")


@lru_cache(_CACHED_TRACES)
def _load(
    path: Path, digest: str, selection: Selection, size_m: tuple[float, float], is_shared: bool
) -> tuple[Trace, list[str]]:
    def read() -> cache.Entry:
        entry = _read(path, selection, size_m)
        _check_unchanged(path, digest)
        return entry

    key = digest, path, selection, size_m  # with the path, since the warnings name it
    try:
        entry = cache.read_once(key, read) if is_shared else read()
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot load {path}: {error}. A large trace needs room on disk; set XDG_CACHE_HOME "
            "to a folder that has it."
        ) from None
    columns = dict(entry.arrays)
    frames_s, is_recorded, first_rows = map(columns.pop, ("frames_s", "is_recorded", "first_rows"))
    lon, lat = columns.pop("origin_deg").tolist()
    origin_deg = None if math.isnan(lon) else (lon, lat)
    for name, default_m in zip(("length_m", "width_m"), size_m, strict=True):
        columns.setdefault(name, np.broadcast_to(default_m, len(columns["x"])))
    options = asdict(selection) | {"vehicle_length_m": size_m[0], "vehicle_width_m": size_m[1]}
    reload = partial(_load_again, path, digest, **options)
    ids = np.array(entry.ids, object)
    trace = Trace(path, origin_deg, reload, ids, frames_s, is_recorded, first_rows, columns)
    return trace, entry.notes + overlap_notes(trace, frames_s)


def _read(path: Path, selection: Selection, size_m: tuple[float, float]) -> cache.Entry:
    samples = read_samples(path, selection)
    if not samples.table.rows:
        raise _nothing_selected(path, selection, samples.frames_s)
    tracks = sort_into_tracks(samples)
    in_degrees = complete_poses(tracks, samples.layout, samples.first_position, size_m)
    if tracks.on_own_clocks:
        tracks = on_one_clock(tracks)

    frame_is_kept = selection.in_window(tracks.frames_s)
    is_kept = [np.zeros(0, bool)]
    for block in tracks.blocks():
        is_kept.append(frame_is_kept[block["frame"]] & selection.in_area(block["x"], block["y"]))
        block["joined"] &= np.roll(is_kept[-1], -1)
    tracks.table.keep(np.concatenate(is_kept))
    del is_kept
    if not tracks.table.rows:
        raise _nothing_selected(path, selection, samples.frames_s)

    first_rows, frames = _file_by_frame(tracks), np.flatnonzero(frame_is_kept)
    by_frame = {
        "frames_s": tracks.frames_s[frames] - tracks.frames_s[frames[0]],
        "is_recorded": tracks.is_recorded[frames],
        "first_rows": first_rows[frames[0] : frames[-1] + 2],
        "origin_deg": np.where(in_degrees, samples.first_position, np.nan),
    }
    return cache.Entry(tracks.ids, ChainMap(by_frame, tracks.table), tracks.notes)


def _file_by_frame(tracks: Tracks) -> np.ndarray:
    """Reorder the rows by frame, link each to its next, and return where each frame starts."""
    table = tracks.table
    counts, order = table.counts("frame", len(tracks.frames_s)), table.order_by("frame")
    table.put("next_row", (np.empty_like(chunk["frame"]) for chunk in table.chunks()))
    # The row before each one learns where it goes; for the first, that is the last, which ends.
    for start, old_rows in in_chunks(order):
        table["next_row"][old_rows - 1] = start + np.arange(len(old_rows))
    for block in tracks.blocks():
        block["next_row"][~block["joined"]] = -1
    del table["frame"], table["joined"]
    table.keep(order)
    return np.append(0, np.cumsum(counts))


def _size_m(name: str, value: Any) -> float:
    if not isinstance(value, int | float | np.number) or not 0 < value < math.inf:
        raise InputError(f"{name} must be a positive number of metres; got {value!r}.")
    return float(value)


def _nothing_selected(path: Path, selection: Selection, frames_s: np.ndarray) -> InputError:
    cures = []
    if selection.window_s:
        cures.append(
            f"trace_window_s={selection.window_s}, which counts from the first frame (the frames "
            f"read span {frames_s[-1] - frames_s[0]:g} s)"
        )
    if selection.area_m:
        cures.append(f"trace_area_m={selection.area_m}, which is x_min, y_min, x_max, y_max")
    if not cures:
        return InputError(f"{path} holds no vehicles; export a busier stretch of time.")
    return InputError(f"{path} has no vehicle in the chosen part; widen {', or '.join(cures)}.")
