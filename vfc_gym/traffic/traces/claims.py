"""Checking the speeds, headings and sizes that a file claims against how its vehicles move."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from .columns import Columns, select
from .formats import DEGREE_RAD, FOOT_M, HIGHD, SUMO, Layout, normal
from .headings import wrap
from .trace import Trace
from .tracks import Tracks

_MIN_MOVES, _MAX_MOVES = 5, 200_000
# A move spans this long on each side of a row, which evens out noise in the positions.
_HALF_MOVE_S = 1.0
# A move that tells something: above noise, and too short to round a block.
_TELLING_MOVE_M = (1.0, 200.0)
_MAX_UNSTEADINESS = 0.3

_MAX_SPEED_RATIO = 1.25
_UNIT_TOLERANCE = 0.03
_SPEEDS_PER_MPS = {"km/h": 3.6, "mph": 1 / 0.44704, "ft/s": 1 / FOOT_M}
_OTHER_SPEED_RATIOS = {
    "it is in knots": 1.944,
    "it is in cm/s": 100.0,
    "the positions are in feet": FOOT_M,
    **{f"the times count frames at {hz} Hz": hz for hz in (5, 10, 20, 25, 30)},
}

_MAX_HEADING_ERROR_RAD = np.radians(20)
_SAME_HEADING_RAD = np.radians(1)
_MAX_WIDTH_M = 3.2

_OVERLAP_FRAMES = _OVERLAP_PROBES = 24
_MAX_OVERLAP_SHARE = 0.05


class _Convention(NamedTuple):
    """A way to write a heading: its unit, and the direction of 0 in quarter turns from x."""

    unit_rad: float
    zero: int
    sign: int

    def to_rad(self, heading: np.ndarray) -> np.ndarray:
        quarter_turn = np.pi / 2 / self.unit_rad
        return (self.zero * quarter_turn + self.sign * heading) * self.unit_rad

    def __str__(self) -> str:
        unit = "radians" if self.unit_rad == 1 else "degrees"
        start = {0: "the x axis", 1: "north", -1: "south"}[self.zero]
        return f"{unit} {'anticlockwise' if self.sign > 0 else 'clockwise'} from {start}"


_COMPASS, _OLD_SUMO = _Convention(DEGREE_RAD, 1, -1), _Convention(DEGREE_RAD, -1, 1)
_CONVENTIONS = [
    _Convention(unit_rad, zero, sign)
    for zero, sign in ((0, 1), (1, -1), (0, -1), (-1, 1), (1, 1))
    for unit_rad in (1.0, DEGREE_RAD)
]


def check_claims(tracks: Tracks, layout: Layout) -> None:
    """Correct what is certain, with a note, and refuse the rest. Turns heading into heading_rad."""
    table = tracks.table
    if "speed_mps" in table or "heading" in table:
        parts = [_moves(tracks, block, table.rows // _MAX_MOVES + 1) for block in tracks.blocks()]
        moves = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        if "speed_mps" in table:
            _check_speeds(tracks, layout, select(moves, ~np.isnan(moves["speed_mps"])))
        if "heading" in table:
            convention = _convention(tracks, layout, select(moves, ~np.isnan(moves["heading"])))
            table.put("heading_rad", (convention.to_rad(c["heading"]) for c in table.chunks()))
            del table["heading"]
    _check_sizes(tracks, layout)


def _moves(tracks: Tracks, block: Columns, stride: int) -> Columns:
    """The rows around which a vehicle drives steadily, with its `velocity` there as x + iy.

    The jitter of a standing vehicle goes to and fro, so it is not steady.
    """
    last_rows = np.flatnonzero(~block["joined"])
    rows = np.arange(0, len(block["x"]), stride)
    track = last_rows.searchsorted(rows)
    first, last = np.append(0, last_rows + 1)[track], last_rows[track]
    reach = max(1, round(_HALF_MOVE_S / (tracks.step_s or 1)))
    start, end = np.maximum(rows - reach, first), np.minimum(rows + reach, last)
    place, time_s = block["x"] + 1j * block["y"], tracks.frames_s[block["frame"]]
    with np.errstate(invalid="ignore"):
        coming, going, velocity = (
            (place[b] - place[a]) / (time_s[b] - time_s[a])
            for a, b in ((start, rows), (rows, end), (start, end))
        )
    is_steady = np.abs(coming - going) < _MAX_UNSTEADINESS * np.abs(coming + going)
    is_steady |= (last == first + 1) & (rows == first)
    move_m = np.abs(place[end] - place[start])
    is_telling = is_steady & (move_m > _TELLING_MOVE_M[0]) & (move_m < _TELLING_MOVE_M[1])
    return select(block, rows[is_telling]) | {"velocity": velocity[is_telling]}


def _check_speeds(tracks: Tracks, layout: Layout, moves: Columns) -> None:
    if len(moves["velocity"]) < _MIN_MOVES:
        return
    claimed_mps, true_mps = moves["speed_mps"].astype(float), np.abs(moves["velocity"])
    ratio, usual_ratio = claimed_mps.sum() / true_mps.sum(), np.median(claimed_mps / true_mps)
    if 1 / _MAX_SPEED_RATIO < ratio < _MAX_SPEED_RATIO:
        return

    def is_near(value: float) -> bool:
        return max(abs(ratio / value - 1), abs(usual_ratio / value - 1)) < _UNIT_TOLERANCE

    role = "speed" if "speed" in layout.places else "vx"
    found = f"{tracks.path}: {layout.name(role)} is {ratio:.3g} times as fast as the vehicles move"
    for unit, per_mps in _SPEEDS_PER_MPS.items():
        if is_near(per_mps) and layout.scale(role) == 1:
            tracks.notes.append(f"{found}, so it is read in {unit}.")
            for block in tracks.blocks():
                block["speed_mps"] /= per_mps
            return
    causes = {f"it is in {unit}": value for unit, value in _SPEEDS_PER_MPS.items()}
    causes |= _OTHER_SPEED_RATIOS
    cause = min(causes, key=lambda cause: abs(ratio / causes[cause] - 1))
    guess = f", as if {cause}" if 0.85 < ratio / causes[cause] < 1.15 else ""
    raise InputError(
        f"{found}{guess}. Check the units of times, positions and speeds, and name them in the "
        "header, as in x_ft or speed_kmh; or remove the column to take speeds from motion."
    )


def _convention(tracks: Tracks, layout: Layout, moves: Columns) -> _Convention:
    """The convention in which the headings agree with the motion."""
    is_sumo = layout.format is SUMO
    stated = (_COMPASS if is_sumo else _CONVENTIONS[0])._replace(unit_rad=layout.scale("heading"))
    column, velocity = f"{tracks.path}: {layout.name('heading')}", moves["velocity"]
    written = _sample(tracks, "heading")
    if len(velocity) < _MIN_MOVES:
        if stated.unit_rad == 1 and (largest := np.abs(written).max(initial=0)) > 4 * np.pi:
            raise InputError(
                f"{column} reaches {largest:g}, too large for radians; if it is in degrees, name "
                "the column heading_deg."
            )
        return stated

    def error_rad(convention: _Convention) -> float:
        off_rad = wrap(np.angle(velocity) - convention.to_rad(moves["heading"]))
        return np.average(np.abs(off_rad), weights=np.abs(velocity))

    errors_rad = {each: error_rad(each) for each in (stated, *_CONVENTIONS)}
    off_rad = errors_rad.pop(stated)
    is_wrong = off_rad > _MAX_HEADING_ERROR_RAD
    # Near its axis a wrong convention is off by little, so a far better one counts too. Not one
    # in another unit, though: that could win just by shrinking the noise.
    rivals = [
        each
        for each, rival_rad in errors_rad.items()
        if (is_wrong or each.unit_rad == stated.unit_rad)
        and rival_rad < min(off_rad / 2, off_rad - _SAME_HEADING_RAD, _MAX_HEADING_ERROR_RAD / 2)
    ]
    if not rivals and not is_wrong:
        return stated
    found = f"{column}, read as {stated}, is {np.degrees(off_rad):.0f}° off the way vehicles move"
    if rivals:
        least_rad = min(map(errors_rad.__getitem__, rivals))
        rivals = [each for each in rivals if errors_rad[each] < least_rad + _SAME_HEADING_RAD]
        best = min(rivals, key=lambda each: (not is_sumo or each != _OLD_SUMO, errors_rad[each]))
        doubt_rad = max(
            np.abs(wrap(r.to_rad(written) - best.to_rad(written))).max() for r in rivals
        )
        # With angles that SUMO never wrote, a file's positions may not be SUMO's either.
        if best == _OLD_SUMO if is_sumo else doubt_rad < _MAX_HEADING_ERROR_RAD:
            origin = ", as SUMO wrote it from 2013 to 2015" if is_sumo else ""
            tracks.notes.append(f"{found}, so it is read as {best}{origin}.")
            return best
        found += f"; it looks like {best}"
    cure = " If the file is not SUMO's and holds centres, name the column heading." * is_sumo
    raise InputError(f"{found}. Convert it, or remove it to take headings from motion.{cure}")


def _sample(tracks: Tracks, name: str) -> np.ndarray:
    values = tracks.table.sample(name)
    return values[~np.isnan(values)]


def _check_sizes(tracks: Tracks, layout: Layout) -> None:
    widths_m = _sample(tracks, "width_m") if "width_m" in tracks.table else ()
    if len(widths_m) and (width_m := np.median(widths_m)) > _MAX_WIDTH_M:
        raise InputError(
            f"{tracks.path}: {layout.name('width')} makes most vehicles {width_m:.3g} m wide. If "
            "it is in feet, name the unit, as in width_ft. If the file is from highD, whose width "
            "is the length, keep the columns as downloaded."
        )
    if layout.format is not HIGHD and {"xvelocity", "laneid"} <= set(map(normal, layout.header)):
        tracks.notes.append(
            f"{tracks.path} looks like highD with renamed columns. Its x and y are read as "
            "centres, but highD's are corners; unless you moved them, use the file as downloaded."
        )


def overlap_notes(trace: Trace, frames_s: np.ndarray) -> list[str]:
    """A warning if, in some frames spread over the trace, many a vehicle holds another's centre."""
    overlaps = []
    for time_s in frames_s[:: len(frames_s) // _OVERLAP_FRAMES + 1]:
        cars = trace.at(time_s)
        probes = np.s_[:: len(cars) // _OVERLAP_PROBES + 1, None]
        place, heading_rad = cars.x_m + 1j * cars.y_m, np.asarray(cars.heading_rad)
        offset = (place - place[probes]) * np.exp(-1j * heading_rad[probes])
        is_inside = 2 * np.abs(offset.real) < np.asarray(cars.length_m)[probes]
        is_inside &= 2 * np.abs(offset.imag) < np.asarray(cars.width_m)[probes]
        overlaps += (is_inside.sum(axis=1) > 1).tolist()
    if sum(overlaps) <= _MAX_OVERLAP_SHARE * len(overlaps):
        return []
    return [
        f"{trace.path}: {np.mean(overlaps):.0%} of the vehicles overlap another, so distances and "
        "lines of sight between them are not real. SUMO's mesoscopic mode (--mesosim) writes such "
        "positions; otherwise check the units of positions and sizes."
    ]
