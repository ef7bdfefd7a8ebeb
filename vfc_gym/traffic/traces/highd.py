"""What only highD needs: the frame rate in its second file, and its boxes in image axes."""

import contextlib
import csv
import math
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...text import read_text
from .formats import normal

_MAX_META_BYTES = 100_000


def meta_files(path: Path) -> list[Path]:
    """01_recordingMeta.csv for 01_tracks.csv, in any letter case, if it is there."""
    prefix, tracks, _ = path.name.lower().rpartition("tracks")
    if not tracks:
        return []
    names = (f"{prefix}recordingmeta.csv", f"{prefix}recordingmeta.csv.gz")
    return sorted(file for file in path.parent.iterdir() if file.name.lower() in names)


def frame_rate_hz(path: Path) -> float:
    if not (metas := meta_files(path)):
        raise InputError(
            f"{path} has highD's columns, and highD keeps the frame rate in a second file. Keep "
            "NN_tracks.csv and NN_recordingMeta.csv side by side under these names, or add a "
            "column time, in seconds."
        )
    lines = read_text(metas[0], max_bytes=_MAX_META_BYTES).split("\n")
    for separator in ",;\t":
        rows = filter(any, csv.reader(lines, delimiter=separator))
        for row in rows:
            if "framerate" in (names := [normal(name) for name in row]):
                for row in rows:
                    with contextlib.suppress(ValueError, IndexError):
                        rate_hz = float(row[names.index("framerate")].replace(",", "."))
                        if 0 < rate_hz < math.inf:
                            return rate_hz
    raise InputError(f"{metas[0]} has no positive frameRate; use the file as downloaded.")


def to_centres(part: dict[str, np.ndarray]) -> None:
    """From a box's upper left corner, with y pointing down, to its centre, with y pointing up."""
    part["x"] = part["x"] + part["length_m"] / 2
    part["y"] = -(part["y"] + part["width_m"] / 2)
