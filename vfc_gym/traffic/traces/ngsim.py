"""What only NGSIM needs: its clock, its locations and its recordings."""

import unicodedata
from pathlib import Path

import numpy as np

from ...errors import InputError, unknown
from .cells import Batch
from .columns import Table, distinct

_FRAME_MS = 100
# A spreadsheet saves 1118846980200 as 1.11885E+12.
_ROUNDED_CLOCK_MS = 1e6
# A location has two or three recordings. Far more mean that the frames were renumbered.
_MAX_RECORDINGS = 16


def clock(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """The time of each row in seconds, and that of frame 0 of its recording in milliseconds."""
    no_origin = np.zeros(len(batch.lines))
    time_ms = no_origin
    if "time" in batch.cells:
        time_ms = batch.numbers("time") * (batch.layout.scale("time") * 1000)
    is_rounded = "time" in batch.cells and not (time_ms % _ROUNDED_CLOCK_MS).any()
    if "frame" not in batch.cells:
        if is_rounded and len(time_ms) > 1 and time_ms.all():
            problem = "has lost its last digits to a spreadsheet; use the file as downloaded"
            batch.refuse(time_ms != 0, "time", problem)
        return time_ms / 1000, no_origin
    frame_ms = batch.numbers("frame") * _FRAME_MS
    batch.refuse(np.isnan(frame_ms) & ~np.isnan(time_ms), "frame", "is missing; fill it in")
    if "time" not in batch.cells or (is_rounded and np.ptp(frame_ms) > 0):
        return frame_ms / 1000, no_origin
    return time_ms / 1000, time_ms - frame_ms


def separate_recordings(table: Table) -> None:
    """Delay, in place, any recording that would overlap or touch the one before it.

    Recordings reuse ids, and their clocks can overlap: both of Peachtree's cover the same
    quarter of an hour. Played together, their vehicles would drive through each other.
    """
    origins, frames_s = (
        distinct(chunk[name] for chunk in table.chunks()) for name in ("origin_ms", "time_s")
    )
    if not 1 < len(origins) <= min(_MAX_RECORDINGS, len(frames_s) - 1):
        return
    pause_s = 2 * np.median(np.diff(frames_s)).round(3)
    free_from_s = -np.inf
    recordings = [table["origin_ms"] == origin for origin in origins]
    time_s = table["time_s"]
    for rows in sorted(recordings, key=lambda rows: time_s[rows].min()):
        time_s[rows] += round(max(0.0, free_from_s - time_s[rows].min()), 3)
        free_from_s = time_s[rows].max() + pause_s


def _location(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().lower().removesuffix(".0").rstrip(".")


class LocationFilter:
    """Keeps the rows of one location; the portal's export mixes four roads.

    It serves for the cases of an INTERACTION file too.
    """

    def __init__(self, path: Path, wanted: str | None) -> None:
        self._path = path
        self._wanted = None if wanted is None else _location(str(wanted))
        self._seen: set[str] = set()

    def rows(self, batch: Batch) -> np.ndarray:
        if "location" not in batch.cells:
            if self._wanted is not None:
                raise InputError(
                    f"{self._path} has no Location or case_id column; leave trace_location unset."
                )
            return np.ones(len(batch.lines), bool)
        locations = batch.names("location", _location)
        self._seen.update(filter(None, locations))
        if self._wanted is None and len(self._seen) > 1:
            raise InputError(
                f"{self._path} mixes several locations, among them "
                f"{', '.join(sorted(self._seen)[:10])}; choose one with trace_location."
            )
        return np.array([self._wanted in (None, location) for location in locations])

    def check_found(self) -> None:
        if self._wanted is not None and self._wanted not in self._seen:
            raise InputError(
                f"{self._path}: {unknown('trace_location', self._wanted, sorted(self._seen))}"
            )
