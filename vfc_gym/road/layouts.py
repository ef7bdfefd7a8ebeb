"""Placing servers by the points at which cars were seen. Every position here is x + 1j · y."""

import math

import numpy as np

from ..errors import InputError
from ..scenario import MAX_VEHICLES

MAX_SERVERS = MAX_VEHICLES
BESIDE_M = 5.0  # from the cars to a server

_WIDEST_ROAD_M = 60.0  # both carriageways and what lies between them
_CELLS_PER_SPACING = 50
_EVENING_ROUNDS = 30


def middles_m(length_m: float, spacing_m: float) -> np.ndarray:
    """The middles of the equal stretches whose length comes nearest to `spacing_m`."""
    count = max(1, round(length_m / spacing_m))
    _check_count(count, spacing_m)
    return (np.arange(count) + 0.5) * length_m / count


def roadside_m(points_m: np.ndarray, spacing_m: float) -> np.ndarray:
    """A row of servers, each beside the rightmost cars of its stretch, so as to follow a bend."""
    centre_m, axis = _long_axis(points_m)
    turned_m = (points_m - centre_m) / axis
    along_m = turned_m.real.min() + middles_m(np.ptp(turned_m.real), spacing_m)
    nearest = max(1, len(points_m) // (10 * len(along_m)))
    across_m = [
        np.quantile(turned_m.imag[np.argsort(abs(turned_m.real - middle_m))[:nearest]], 0.1)
        for middle_m in along_m
    ]
    return centre_m + axis * (along_m + 1j * (np.array(across_m) - BESIDE_M))


def is_one_road(points_m: np.ndarray) -> bool:
    """Whether nine in ten points are within a road's width of the row that `roadside_m` follows."""
    centre_m, axis = _long_axis(points_m)
    turned_m = (points_m - centre_m) / axis
    stretches, stretch = np.unique(turned_m.real // (_WIDEST_ROAD_M / 3), return_inverse=True)
    right_edge_m = np.full(len(stretches), math.inf)
    np.minimum.at(right_edge_m, stretch, turned_m.imag)
    return bool(np.mean(turned_m.imag - right_edge_m[stretch] > _WIDEST_ROAD_M) < 0.1)


def spread_m(points_m: np.ndarray, spacing_m: float) -> np.ndarray:
    """Servers about `spacing_m` apart, beside all the streets that cars drive on.

    A sweep over the map opens a server at each point that has none within `spacing_m`. Then each
    server moves to the middle of the points nearest to it, as in k-means, and on to the roadside.
    """
    from scipy.spatial import KDTree  # slow to import

    centre_m, axis = _long_axis(points_m)
    turned_m = (points_m - centre_m) / axis
    # One point for each small square, so that a jam does not draw the servers to it.
    _, kept = np.unique(np.round(turned_m * _CELLS_PER_SPACING / spacing_m), return_index=True)
    streets = KDTree(_as_rows(turned_m[kept]))
    opened, is_served = [], np.zeros(len(kept), bool)
    while not is_served.all():
        opened.append(streets.data[is_served.argmin()])
        is_served[streets.query_ball_point(opened[-1], spacing_m)] = True
        _check_count(len(opened), spacing_m)
    servers_m = np.array(opened)
    for _ in range(_EVENING_ROUNDS):
        owner = KDTree(servers_m).query(streets.data)[1]
        counts = np.bincount(owner)
        owners = np.flatnonzero(counts)  # a server that has lost all its points is dropped
        sums_m = np.column_stack([np.bincount(owner, column) for column in streets.data.T])
        servers_m = sums_m[owners] / counts[owners, None]
    # The middle of several streets may lie inside a block.
    on_street_m = streets.data[np.unique(streets.query(servers_m)[1])]
    reach_m = min(_WIDEST_ROAD_M / 2, spacing_m / 4)
    around = KDTree(_as_rows(turned_m)).query_ball_point(on_street_m, reach_m)
    return np.array([_beside_m(points_m[near]) for near in around])


def _beside_m(points_m: np.ndarray) -> complex:
    """A place beside a short piece of street."""
    centre_m, axis = _long_axis(points_m)
    right_edge_m = np.quantile(((points_m - centre_m) / axis).imag, 0.1)
    return complex(centre_m + 1j * axis * (right_edge_m - BESIDE_M))


def _long_axis(points_m: np.ndarray) -> tuple[complex, complex]:
    """The centre of the points, and the direction in which they spread most."""
    centre_m = points_m.mean()
    return centre_m, np.exp(0.5j * np.angle(np.sum((points_m - centre_m) ** 2)))


def _as_rows(points_m: np.ndarray) -> np.ndarray:
    return np.column_stack([points_m.real, points_m.imag])


def _check_count(count: int, spacing_m: float) -> None:
    if count > MAX_SERVERS:
        raise InputError(
            f"edge_spacing_m = {spacing_m:g} makes more than the limit of {MAX_SERVERS:,} servers; "
            "raise it."
        )
