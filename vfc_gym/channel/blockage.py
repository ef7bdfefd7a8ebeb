"""Whether a third car stands between two points, found from the cars' order along the road."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels import inline_kernel, kernel, loop_kernel
from .geometry import Body, body_at, centre_offset_m, seen_from, shorter_offset_m

_SKIN_M = 1e-6  # a line that only touches a car, as at its own bumper, does not cut it
_NEIGHBOUR_SEARCH = 16  # cars
_LANES = 4  # of a vector instruction
LINES_PER_VECTOR = 8  # A table of lines may be padded to a multiple of this.


class Line(NamedTuple):
    """A line of sight: its midpoint ± a half vector. A table of lines has a row per field."""

    x_m: float
    y_m: float
    half_x_m: float
    half_y_m: float


class Obstacles(NamedTuple):
    """The n cars, sorted into C equal cells along the road's longer axis. C is a power of 2.

    Cells and cars are listed twice over, so that a stretch across a ring's seam is one slice.
    """

    bodies: np.ndarray  # (6, 2n + 3), ending in empty seats
    starts: np.ndarray  # (2C + 1,) the column at which each cell begins
    near: np.ndarray  # (N + 8, 2) room for `clear_lines` to work in
    along_y: bool
    cells_per_m: float
    reach_m: float  # along the axis, no car reaches farther from its centre
    ring_m: float


@inline_kernel
def _cell(obstacles: Obstacles, x_m: float, y_m: float, beyond_m: float) -> int:
    """Counted from 0 m on, and not yet folded into the C that there are."""
    return math.floor(((y_m if obstacles.along_y else x_m) + beyond_m) * obstacles.cells_per_m)


@kernel
def line_up(bodies: np.ndarray, ring_m: float) -> Obstacles:
    """Sort a table of bodies. Any axis and any cells give the same lines; these give them fast."""
    seats, cells, cars = bodies.shape[1], 1, 0
    while cells < seats:
        cells *= 2
    west_m = south_m = math.inf
    east_m = north_m = -math.inf
    reach_x_m = reach_y_m = 0.0
    for seat in range(seats):
        x_m, y_m, cos, sin, half_length_m, half_width_m = body_at(bodies, seat)
        if half_length_m > 0:
            cars += 1
            west_m, east_m = min(west_m, x_m), max(east_m, x_m)
            south_m, north_m = min(south_m, y_m), max(north_m, y_m)
            reach_x_m = max(reach_x_m, half_length_m * abs(cos) + half_width_m * abs(sin))
            reach_y_m = max(reach_y_m, half_length_m * abs(sin) + half_width_m * abs(cos))
    along_y = north_m - south_m > east_m - west_m and ring_m == math.inf
    reach_m = (reach_y_m if along_y else reach_x_m) + 1e-3
    road_m = ring_m if ring_m < math.inf else max(east_m - west_m, north_m - south_m) + 4 * reach_m
    table, starts = (
        np.zeros((6, 2 * cars + _LANES - 1), np.float64),
        np.zeros(2 * cells + 2, np.int64),
    )
    near = np.empty((seats + LINES_PER_VECTOR, 2), np.int64)
    obstacles = Obstacles(table, starts[:-1], near, along_y, cells / road_m, reach_m, ring_m)
    for seat in range(seats):  # a counting sort
        near[seat, 0] = _cell(obstacles, bodies[0, seat], bodies[1, seat], 0.0) & cells - 1
        starts[near[seat, 0] + 2] += bodies[4, seat] > 0
    for cell in range(cells):
        starts[cell + 2] += starts[cell + 1]
    for seat in range(seats):
        if bodies[4, seat] > 0:
            column = starts[near[seat, 0] + 1]
            starts[near[seat, 0] + 1] += 1
            for row in range(6):
                table[row, column] = table[row, cars + column] = bodies[row, seat]
    for cell in range(cells + 1):
        starts[cells + cell] = cars + starts[cell]
    return obstacles


@inline_kernel
def write_line(lines: np.ndarray, i: int, line: Line) -> None:
    """Fill one column of a table of lines."""
    lines[0, i], lines[1, i], lines[2, i], lines[3, i] = line


@inline_kernel
def _line_at(lines: np.ndarray, i: int | np.uint64) -> Line:
    return Line(lines[0, i], lines[1, i], lines[2, i], lines[3, i])


@inline_kernel
def _cuts(car: Body, line: Line, ring_m: float) -> bool:
    """Whether no axis separates them: neither of the car's two, nor the line's normal."""
    half_length_m, half_width_m = car.half_length_m - _SKIN_M, car.half_width_m - _SKIN_M
    x_m, y_m = shorter_offset_m(line.x_m - car.x_m, ring_m), line.y_m - car.y_m
    ahead_m, left_m = seen_from(car, x_m, y_m)
    along_m, across_m = seen_from(car, line.half_x_m, line.half_y_m)
    along_m, across_m = abs(along_m), abs(across_m)
    reach_m2 = half_length_m * across_m + half_width_m * along_m
    return (
        (abs(ahead_m) < half_length_m + along_m)
        & (abs(left_m) < half_width_m + across_m)
        & (abs(x_m * line.half_y_m - y_m * line.half_x_m) <= reach_m2)
    )


@inline_kernel
def _near(obstacles: Obstacles, line: Line) -> tuple[int, int]:
    """The columns of the cars in the cells that a line comes near, in whole vectors."""
    cells, starts = len(obstacles.starts) >> 1, obstacles.starts
    span_m = abs(line.half_y_m if obstacles.along_y else line.half_x_m) + obstacles.reach_m
    first = _cell(obstacles, line.x_m, line.y_m, -span_m)
    count = max(0, min(cells, _cell(obstacles, line.x_m, line.y_m, span_m) + 1 - first))
    first &= cells - 1
    start, stop = starts[first], starts[np.uint64(first + count)]
    return start, stop + (start - stop & _LANES - 1)


@inline_kernel
def _neighbour(obstacles: Obstacles, own: Body, way: int) -> Body:
    """The next car in line with `own`, up the axis (1) or down it (-1); failing that, any."""
    cells, other = len(obstacles.starts) // 2, own
    cell = _cell(obstacles, own.x_m, own.y_m, 0.0) & cells - 1
    start = obstacles.starts[cell] if way > 0 else obstacles.starts[cells + cell + 1] - 1
    i, stop = 0, min(obstacles.starts[cells], _NEIGHBOUR_SEARCH)
    while i < stop:  # With a `break`, Numba would count references to the arrays in each call.
        other = body_at(obstacles.bodies, np.uint64(start + way * i))
        x_m, y_m = centre_offset_m(own, other, obstacles.ring_m)
        is_in_line = abs(seen_from(own, x_m, y_m)[1]) < other.half_width_m
        is_ahead = way * (y_m if obstacles.along_y else x_m) > 0
        i = stop if is_in_line & is_ahead else i + 1
    return other


@loop_kernel
def clear_lines(obstacles: Obstacles, sender: Body, lines: np.ndarray, clear: np.ndarray) -> int:
    """Of one sender's `lines`, (4, V), write the indices of the uncut to `clear`, and count them.

    The sender's two neighbours hide most of the road from it, so they are tried first.
    """
    up, down = _neighbour(obstacles, sender, 1), _neighbour(obstacles, sender, -1)
    for i in range(lines.shape[1]):
        line = _line_at(lines, i)
        leads_up = (line.half_y_m if obstacles.along_y else line.half_x_m) > 0
        clear[i] = not _cuts(up if leads_up else down, line, obstacles.ring_m)
    passed = count = 0
    for i in range(lines.shape[1]):
        has_passed, clear[passed] = clear[i], i
        passed += has_passed
    for i in range(passed):
        line = _line_at(lines, np.uint64(clear[i]))
        obstacles.near[i, 0], obstacles.near[i, 1] = _near(obstacles, line)
    for i in range(passed):
        line, cuts = _line_at(lines, np.uint64(clear[i])), 0
        for column in range(np.uint64(obstacles.near[i, 0]), np.uint64(obstacles.near[i, 1])):
            cuts += _cuts(body_at(obstacles.bodies, column), line, obstacles.ring_m)
        clear[np.uint64(count)] = clear[i]
        count += cuts == 0
    return count
