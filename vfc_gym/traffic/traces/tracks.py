"""Samples sorted into tracks: each vehicle from one frame to the next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...errors import InputError
from .columns import Columns, Table
from .samples import Samples

_BLOCK_ROWS = 1 << 18
# A pause this many times the usual step means that frames are missing.
_PAUSE_STEPS = 1.5
# A clock of a vehicle's own may be irregular: it pauses only beyond both of these.
_OWN_PAUSE_STEPS, _OWN_PAUSE_S = 3.0, 2.0
TIME_DECIMALS = 6


@dataclass(frozen=True)
class Tracks:
    """Samples in order of id, then time.

    Attributes:
        table: As in `Samples`, with frame (a place in `frames_s`) for time_s, and joined:
            whether the next row is the same vehicle's next sample, with no pause between.
        frames_s: Times after the file's first frame.
        is_recorded: For each frame, whether the next one follows it without a pause.
        step_s: The usual time between two samples of a vehicle.
        on_own_clocks: Whether joined rows can be several frames apart.
    """

    path: Path
    ids: list[str]
    table: Table
    frames_s: np.ndarray
    is_recorded: np.ndarray
    step_s: float
    notes: list[str]
    on_own_clocks: bool = False

    def blocks(self) -> Iterator[Columns]:
        """Writable views of a few whole vehicles at a time, which keeps temporaries small."""
        vehicle = self.table["vehicle"]
        starts = np.unique(np.searchsorted(vehicle, vehicle[::_BLOCK_ROWS]))
        bounds = pairwise([*starts, len(vehicle)])
        return (self.table.slice(start, stop) for start, stop in bounds)

    def steps_s(self, block: Columns) -> np.ndarray:
        """The time from each row to the next; NaN in a vehicle's last row."""
        step_s = np.diff(self.frames_s[block["frame"]], append=0.0)
        return np.where(_same_vehicle(block), step_s, np.nan)

    def rates(self, block: Columns) -> np.ndarray:
        """The distance per second from each row to the next; NaN where they are not joined."""
        return np.where(block["joined"], np.hypot(*steps(block)) / self.steps_s(block), np.nan)


def steps(block: Columns) -> tuple[np.ndarray, np.ndarray]:
    """The move in x and y from each row to the next; zero where they are not joined."""
    dx, dy = (np.diff(block[axis], append=0.0) * block["joined"] for axis in "xy")
    return dx, dy


def sort_into_tracks(samples: Samples) -> Tracks:
    """Takes over the table of `samples`."""
    table = samples.table
    # Rounding makes the times the same wherever the file's clock starts.
    frames_s, frame_of = np.unique(
        (samples.frames_s - samples.frames_s[0]).round(TIME_DECIMALS), return_inverse=True
    )
    ids, rank = np.unique(np.array(samples.ids, object), return_inverse=True)
    frame_of, rank = frame_of.astype(np.int32), rank.astype(np.int32)
    table.put(
        "frame", (frame_of[samples.frames_s.searchsorted(c["time_s"])] for c in table.chunks())
    )
    table.put("vehicle", (rank[chunk["vehicle"]] for chunk in table.chunks()))
    del table["time_s"]
    for name in ("frame", "vehicle"):
        table.keep(table.order_by(name))

    step_s = _median(np.diff(frames_s))
    is_recorded = np.append(np.diff(frames_s) <= _PAUSE_STEPS * step_s, False)
    tracks = Tracks(samples.path, ids.tolist(), table, frames_s, is_recorded, step_s, samples.notes)
    table.keep(np.concatenate([_is_new(samples, ids, block) for block in tracks.blocks()]))
    if any(map(_flickers, tracks.blocks())):
        step_s = _median(np.array([_median(tracks.steps_s(block)) for block in tracks.blocks()]))
        tracks = replace(tracks, step_s=step_s, on_own_clocks=True)
    table.put("joined", (_joined(tracks, block) for block in tracks.blocks()))
    if samples.may_be_cut and not tracks.on_own_clocks:
        _check_last_frame(tracks)
    del table["line"]
    return tracks


def _median(steps_s: np.ndarray) -> float:
    steps_s = steps_s[steps_s > 0]
    return float(np.quantile(steps_s, 0.5, method="lower")) if len(steps_s) else 0.0


def _same_vehicle(block: Columns) -> np.ndarray:
    return np.diff(block["vehicle"], append=-1) == 0


def _frames_to_next(block: Columns) -> np.ndarray:
    """How many frames later the next row is; -1 in a vehicle's last row."""
    return np.where(_same_vehicle(block), np.diff(block["frame"], append=0), -1)


def _is_new(samples: Samples, ids: np.ndarray, block: Columns) -> np.ndarray:
    """Which rows do not repeat the one before them."""
    is_repeated = _frames_to_next(block) == 0
    rows = np.flatnonzero(is_repeated)
    x, y, line = block["x"], block["y"], block["line"]
    for row in rows[(x[rows] != x[rows + 1]) | (y[rows] != y[rows + 1])][:1]:
        raise InputError(
            f"{samples.path}, {samples.line_word}s {line[row]} and {line[row + 1]}: vehicle "
            f"{ids[block['vehicle'][row]]!r} is in two places at one time. Keep one run or "
            "recording in a file, and save its times with all their digits."
        )
    return ~np.roll(is_repeated, 1)


def _flickers(block: Columns) -> bool:
    """Whether a vehicle keeps missing frames that others have, as on a clock of its own."""
    vehicle = block["vehicle"] - block["vehicle"][0]
    skips = np.bincount(vehicle, _frames_to_next(block) > 1)
    return bool(((skips >= 4) & (skips > np.bincount(vehicle) / 4)).any())


def _joined(tracks: Tracks, block: Columns) -> np.ndarray:
    if not tracks.on_own_clocks:
        return (_frames_to_next(block) == 1) & tracks.is_recorded[block["frame"]]
    step_s = tracks.steps_s(block)
    _, first_rows, counts = np.unique(block["vehicle"], return_index=True, return_counts=True)
    medians_s = step_s[np.lexsort((step_s, block["vehicle"]))][first_rows + (counts - 2) // 2]
    # A vehicle seen once or twice has no rhythm of its own.
    usual_s = np.where(counts > 2, medians_s, tracks.step_s).repeat(counts)
    return step_s <= np.maximum(_OWN_PAUSE_STEPS * usual_s, _OWN_PAUSE_S)


def _check_last_frame(tracks: Tracks) -> None:
    """Warn if vehicles vanish before the last frame as they do nowhere else.

    A cut takes those that each frame lists last, or, if the order varies, just unusually many.
    """
    frames = len(tracks.frames_s)
    last_staying_line = np.zeros(frames, np.uint32)
    for block in tracks.blocks():
        np.maximum.at(last_staying_line, block["frame"], block["line"] * block["joined"])
    if frames < 3 or not last_staying_line[-2]:
        return
    gone, gone_from_end = np.zeros((2, frames), int)
    for block in tracks.blocks():
        leaves = ~block["joined"] & (last_staying_line[block["frame"]] > 0)
        frame, line = block["frame"][leaves], block["line"][leaves]
        np.add.at(gone, frame, 1)
        np.add.at(gone_from_end, frame[line > last_staying_line[frame]], 1)
    if gone_from_end[-2] > gone_from_end[:-2].max() or gone[-2] > 2 * gone[:-2].max() + 1:
        tracks.notes.append(
            f"{tracks.path} seems cut short: its last frame, at {tracks.frames_s[-1]:g} s, lacks "
            f"{gone[-2]} of the vehicles in the one before. Copy or export it again, or remove "
            "that frame."
        )
