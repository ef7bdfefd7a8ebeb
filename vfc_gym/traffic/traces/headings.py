"""Which way a vehicle points, as its motion shows it."""

import numpy as np

from .columns import Columns, Table
from .tracks import steps

# A track is cut into legs of about a car's length, so that noise in positions does not turn it.
# Neither length is round: rounding must not decide on which side of it a regular step falls.
_LEG_M = 3.98765
_MIN_LEG_M = 0.98765
_MAX_NEIGHBOURS = 200_000


def wrap(angle_rad: np.ndarray) -> np.ndarray:
    """The same angle in (-π, π]."""
    return np.pi - (np.pi - angle_rad) % (2 * np.pi)


def headings_from_motion(block: Columns) -> np.ndarray:
    """The heading in each row; NaN throughout a track on which the vehicle does not move.

    A vehicle that waits keeps the heading with which it came or will leave.
    """
    is_first = np.append(True, ~block["joined"][:-1])
    track = np.cumsum(is_first) - 1
    start, end, leg_rad = _legs(block, track, np.flatnonzero(is_first))
    if not len(start):
        return np.full(len(track), np.nan)
    leg_rad = _without_spikes(leg_rad, track[start])

    # The last leg begun before each row and the first that ends after it: mostly the same leg.
    rows = np.arange(len(track))
    legs = np.searchsorted(start, rows) - 1, np.searchsorted(end, rows, side="right") % len(end)
    before, after = (np.where(track[start[leg]] == track, leg_rad[leg], np.nan) for leg in legs)
    before[legs[0] < 0] = after[rows >= end[-1]] = np.nan
    heading_rad = before + wrap(after - before) / 2
    return np.where(np.isnan(heading_rad), np.fmax(before, after), heading_rad)


def borrow_headings(table: Table) -> bool:
    """Give each row without a heading that of the nearest row with one. False if none has one."""
    known = sum(np.count_nonzero(~np.isnan(chunk["heading_rad"])) for chunk in table.chunks())
    if 0 < known < table.rows:
        from scipy.spatial import KDTree

        lenders = np.concatenate(
            [
                np.c_[chunk["x"], chunk["y"], chunk["heading_rad"]][
                    np.flatnonzero(~np.isnan(chunk["heading_rad"]))[:: known // _MAX_NEIGHBOURS + 1]
                ]
                for chunk in table.chunks()
            ]
        )
        tree = KDTree(lenders[:, :2])
        for chunk in table.chunks():
            rows = np.isnan(chunk["heading_rad"])
            nearest = tree.query(np.c_[chunk["x"][rows], chunk["y"][rows]])[1]
            chunk["heading_rad"][rows] = lenders[nearest, 2]
    return bool(known)


def _legs(
    block: Columns, track: np.ndarray, first_rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first row, last row and direction of each leg."""
    step_m = np.hypot(*steps(block))
    odometer_m = np.cumsum(step_m) - step_m
    milestone = (odometer_m - odometer_m[first_rows][track]) // _LEG_M
    is_corner = (np.diff(milestone, prepend=-1) != 0) | ~block["joined"]
    is_corner[first_rows] = True
    corners = np.flatnonzero(is_corner)
    dx, dy = np.diff(block["x"][corners]), np.diff(block["y"][corners])
    is_leg = (np.diff(track[corners]) == 0) & (np.hypot(dx, dy) >= _MIN_LEG_M)
    return corners[:-1][is_leg], corners[1:][is_leg], np.arctan2(dy, dx)[is_leg]


def _without_spikes(leg_rad: np.ndarray, track: np.ndarray) -> np.ndarray:
    """A running median of three: it keeps bends, and removes SUMO's one-step lane changes."""

    def turn_to(offset: int) -> np.ndarray:
        same_track = np.pad(track, 2, constant_values=-1)[2 + offset :][: len(track)] == track
        return np.where(same_track, wrap(np.roll(leg_rad, -offset) - leg_rad), np.nan)

    def median_turn(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The median of the two and no turn at all; no turn where either is missing."""
        return np.nan_to_num(np.clip(0.0, np.minimum(one, other), np.maximum(one, other)))

    leg_rad = leg_rad + median_turn(turn_to(-1), turn_to(1))
    # At either end of a track, the missing neighbour is extrapolated (Tukey's end-point rule).
    for inward in (1, -1):
        inner = turn_to(inward)
        outer = np.where(np.isnan(turn_to(-inward)), 3 * inner - 2 * turn_to(2 * inward), np.nan)
        leg_rad = leg_rad + median_turn(inner, outer)
    return leg_rad
