"""Vehicles logged on clocks of their own, moved onto a common one."""

import math
from dataclasses import replace

import numpy as np

from .columns import Columns, Table, distinct, select
from .headings import wrap
from .samples import check_size
from .tracks import TIME_DECIMALS, Tracks


def on_one_clock(tracks: Tracks) -> Tracks:
    """Interpolate complete poses, at a round step that is no longer than the usual one."""
    longest_s = 1.05 * tracks.step_s  # A jittery 0.1 s is still 0.1 s.
    decade_s = 10.0 ** math.floor(math.log10(longest_s))
    step_s = max(
        digit * decade_s for digit in (1, 2, 5) if digit == 1 or digit * decade_s <= longest_s
    )
    check_size(
        tracks.path, sum(_ticks(tracks, block, step_s)[1].sum() for block in tracks.blocks())
    )

    table = Table()
    for block in tracks.blocks():
        table.append(_resampled(tracks, block, step_s))
    ticks = distinct(chunk["tick"] for chunk in table.chunks())
    table.put("frame", (ticks.searchsorted(c["tick"]).astype(np.int32) for c in table.chunks()))
    del table["tick"]
    return replace(
        tracks,
        table=table,
        frames_s=(ticks * step_s).round(TIME_DECIMALS),
        is_recorded=np.diff(ticks, append=-1) == 1,
        step_s=step_s,
        on_own_clocks=False,
    )


def _ticks(tracks: Tracks, block: Columns, step_s: float) -> tuple[np.ndarray, np.ndarray]:
    """The first tick of the common clock at or after each row, and how many precede the next."""
    tick = (tracks.frames_s[block["frame"]] / step_s).round(TIME_DECIMALS)
    first = np.ceil(tick).astype(np.int64)
    return first, np.where(block["joined"], np.roll(first, -1) - first, first == tick)


def _resampled(tracks: Tracks, block: Columns, step_s: float) -> Columns:
    first, counts = _ticks(tracks, block, step_s)
    rows = np.arange(len(counts)).repeat(counts)
    tick = first[rows] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    elapsed_s = tick * step_s - tracks.frames_s[block["frame"][rows]]
    share = np.where(block["joined"][rows], elapsed_s / tracks.steps_s(block)[rows], 0.0)

    part = select(block, rows)
    for name in ("x", "y", "speed_mps", "heading_rad"):
        change = np.diff(block[name], append=0.0)[rows]
        part[name] += share * (wrap(change) if name == "heading_rad" else change)
    part["heading_rad"] = wrap(part["heading_rad"])
    track = (np.cumsum(~block["joined"]) - ~block["joined"])[rows]
    return part | {"tick": tick, "joined": np.diff(track, append=-1) == 0}
