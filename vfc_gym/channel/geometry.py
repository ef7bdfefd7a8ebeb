"""Cars as rectangles, and the offsets between them."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels import Index, inline_kernel, kernel


class Body(NamedTuple):
    """A car as an obstacle: its centre, unit heading and half sizes.

    A table of bodies has a row per field and a column per car, so that loops over it vectorise.
    """

    x_m: float
    y_m: float
    cos: float
    sin: float
    half_length_m: float  # 0 for an empty seat
    half_width_m: float


@inline_kernel
def shorter_offset_m(offset_m: float, ring_m: float) -> float:
    """The shorter way round a ring; an open road has infinite `ring_m`."""
    return offset_m - math.copysign(ring_m, offset_m) if abs(offset_m) > ring_m / 2 else offset_m


@inline_kernel
def centre_offset_m(sender: Body, receiver: Body, ring_m: float) -> tuple[float, float]:
    """From one body's centre to another's."""
    return shorter_offset_m(receiver.x_m - sender.x_m, ring_m), receiver.y_m - sender.y_m


@inline_kernel
def seen_from(car: Body, x_m: float, y_m: float) -> tuple[float, float]:
    """A vector in a car's own axes: (ahead, to the left)."""
    return x_m * car.cos + y_m * car.sin, y_m * car.cos - x_m * car.sin


@kernel
def make_bodies(poses: np.ndarray) -> np.ndarray:
    """The table of the cars by seat, (6, N)."""
    bodies = np.empty((6, len(poses)), np.float64)
    for seat in range(len(poses)):
        car = poses[seat]
        bodies[0, seat], bodies[1, seat] = car.x_m, car.y_m
        bodies[2, seat], bodies[3, seat] = 1.0, 0.0
        if car.heading_rad != 0:
            bodies[2, seat], bodies[3, seat] = math.cos(car.heading_rad), math.sin(car.heading_rad)
        bodies[4, seat], bodies[5, seat] = car.length_m / 2, car.width_m / 2
    return bodies


@inline_kernel
def body_at(bodies: np.ndarray, i: Index | np.uint64) -> Body:
    """One column of a table of bodies."""
    return Body(bodies[0, i], bodies[1, i], bodies[2, i], bodies[3, i], bodies[4, i], bodies[5, i])


@kernel
def columns(table: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """`table[:, chosen]`, which would take a second longer to compile."""
    part = np.empty((len(table), len(chosen)), np.float64)
    for row in range(len(table)):
        for i in range(len(chosen)):
            part[row, i] = table[row, np.uint64(chosen[i])]
    return part
