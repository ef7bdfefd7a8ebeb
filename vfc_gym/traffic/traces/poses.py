"""Completing tracks: metres, a heading, a speed and a size in every row, and centres."""

import numpy as np

from ...errors import InputError
from . import geo
from .claims import check_claims
from .formats import SUMO, Layout
from .headings import borrow_headings, headings_from_motion, wrap
from .tracks import Tracks, steps

# Faster than this, a vehicle did not drive: SUMO teleported it, or its id was reused.
_MAX_SPEED_MPS = 150.0
_MIN_MILLISECOND_STEP = 10
# The length of a step that shows a heading: above noise, and too short to round a block.
_TELLING_STEP_M = (0.2, 60.0)
_MAX_GRID_CONVERGENCE_RAD = np.radians(5)


def complete_poses(
    tracks: Tracks,
    layout: Layout,
    origin_deg: tuple[float, float],
    default_size_m: tuple[float, float],
) -> bool:
    """Work in place. Returns whether positions were in degrees; `origin_deg` is then (0, 0)."""
    table = tracks.table
    in_degrees = _in_degrees(tracks, layout)
    if in_degrees:
        for block in tracks.blocks():
            block["x"][:], block["y"][:] = geo.project(block["x"], block["y"], origin_deg)
    _check_not_milliseconds(tracks)
    _cut_at_jumps(tracks)

    check_claims(tracks, layout)
    if "heading_rad" in table and layout.format is SUMO and in_degrees:
        _turn_to_true_north(tracks)
    _fill_from_motion(tracks)
    defaults = dict(zip(("length_m", "width_m"), default_size_m, strict=True))
    if not borrow_headings(table):
        defaults["heading_rad"] = layout.format.road_heading_rad
        tracks.notes.append(
            f"{tracks.path} has no headings and no vehicle in it moves, so all are taken to point "
            f"{np.degrees(layout.format.road_heading_rad):g}° from the x axis."
        )

    for block in tracks.blocks():
        for name in defaults.keys() & block.keys():
            np.nan_to_num(block[name], copy=False, nan=defaults[name])
        heading_rad = block["heading_rad"]
        heading_rad[:] = wrap(heading_rad)
        if layout.format.at_front_bumper:
            to_centre_m = (
                block.get("length_m", default_size_m[0]) / 2 * (block.get("is_fixed") != 1)
            )
            block["x"] -= to_centre_m * np.cos(heading_rad)
            block["y"] -= to_centre_m * np.sin(heading_rad)
    table.pop("is_fixed", None)
    return in_degrees


def _in_degrees(tracks: Tracks, layout: Layout) -> bool:
    table = tracks.table
    in_range = all(geo.could_be_degrees(chunk["x"], chunk["y"]) for chunk in table.chunks())
    if layout.in_degrees and not in_range:
        raise InputError(
            f"{tracks.path}: {layout.name('x')} must lie within ±180 and {layout.name('y')} "
            "within ±90; swap the columns, or name them x and y if they are metres."
        )
    if layout.in_degrees is not None or not in_range:
        return bool(layout.in_degrees)
    rates = [np.median(r[r > 0]) for r in map(tracks.rates, tracks.blocks()) if (r > 0).any()]
    rate = float(np.median(rates)) if rates else 0.0
    crowd = table.counts("frame", len(tracks.frames_s)).max()
    return geo.looks_like_degrees(tracks.path, table.sample("x"), table.sample("y"), rate, crowd)


def _check_not_milliseconds(tracks: Tracks) -> None:
    """Read as seconds, milliseconds give frames far apart in which everything crawls."""
    if (step_s := tracks.step_s) < _MIN_MILLISECOND_STEP:
        return
    fastest_mps = max(np.nan_to_num(tracks.rates(block)).max() for block in tracks.blocks())
    if 0 < fastest_mps < _MAX_SPEED_MPS / 1000:
        raise InputError(
            f"{tracks.path}: frames are {step_s:g} s apart and no vehicle exceeds "
            f"{fastest_mps:.2g} m/s, so the times look 1,000 times too large. Give them in "
            "seconds, or name the column time_ms; NGSIM's Global_Time is in milliseconds."
        )


def _cut_at_jumps(tracks: Tracks) -> None:
    jumps = drives = 0
    for block in tracks.blocks():
        block_jumps = tracks.rates(block) > _MAX_SPEED_MPS
        block["joined"] &= ~block_jumps
        jumps, drives = jumps + block_jumps.sum(), drives + block["joined"].sum()
    if jumps > max(drives, 2):
        raise InputError(
            f"{tracks.path}: most vehicles move faster than {_MAX_SPEED_MPS:g} m/s; check that "
            "times are in seconds (not a spreadsheet's days) and positions in metres, and that "
            "each vehicle has its own id."
        )


def _turn_to_true_north(tracks: Tracks) -> None:
    """SUMO's angles refer to the north of its map grid even when it writes latitudes."""
    first = next(tracks.blocks())
    dx, dy = steps(first)
    step_m, error_rad = np.hypot(dx, dy), wrap(np.arctan2(dy, dx) - first["heading_rad"])
    is_telling = (step_m > _TELLING_STEP_M[0]) & (step_m < _TELLING_STEP_M[1])
    errors_rad = error_rad[is_telling & ~np.isnan(error_rad)]
    if len(errors_rad) and abs(offset_rad := np.median(errors_rad)) < _MAX_GRID_CONVERGENCE_RAD:
        for block in tracks.blocks():
            block["heading_rad"] += offset_rad


def _fill_from_motion(tracks: Tracks) -> None:
    for name, dtype in (("heading_rad", np.float64), ("speed_mps", np.float32)):
        if name not in tracks.table:
            tracks.table.put(name, (np.full(len(b["x"]), np.nan, dtype) for b in tracks.blocks()))
    for block in tracks.blocks():
        if (is_missing := np.isnan(block["heading_rad"])).any():
            block["heading_rad"][is_missing] = headings_from_motion(block)[is_missing]
        if (is_missing := np.isnan(block["speed_mps"])).any():
            leaving_mps = tracks.rates(block)
            speed_mps = np.where(block["joined"], leaving_mps, np.roll(leaving_mps, 1))
            block["speed_mps"][is_missing] = np.nan_to_num(speed_mps[is_missing])
