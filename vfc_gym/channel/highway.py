"""The highway model of 3GPP TR 37.885: path loss, shadowing, and a loss behind other cars."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels import Records, kernel
from ..kernels.streams import normal_pair
from ..scenario import Scenario
from .blockage import Line, Obstacles, clear_lines, line_up, write_line
from .geometry import Body, body_at, centre_offset_m, columns, seen_from, shorter_offset_m
from .rf import distance_m, loss_to_gain

# The mean and deviation in dB of the loss behind a car. Antennas above it lose nothing.
_BLOCKAGE_DB = {"roof": (5.0, 4.0), "below_roof": (9.0, 4.5), "above_roof": (-math.inf, 0.0)}
_CLEAR_CORRELATION_M, _BLOCKED_CORRELATION_M = 10.0, 13.0

# A pair's standard normal shadowing when it was last drawn, and how the two cars stood then.
SHADOW = np.dtype([("value", "f4"), ("x_m", "f4"), ("y_m", "f4"), ("correlation_m", "f4")])


class Highway(NamedTuple):
    """The constants of the model."""

    carrier_hz: float
    shadowing_db: float
    blockage_mean_db: float
    blockage_deviation_db: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Highway":
        blockage_db = _BLOCKAGE_DB[scenario.rf_antenna_height]
        return cls(scenario.rf_carrier_hz, scenario.rf_shadowing_db, *blockage_db)


@kernel
def highway_loss_db(distance_m: float, carrier_hz: float) -> float:
    """The path loss in line of sight."""
    return 32.4 + 20 * math.log10(distance_m * carrier_hz / 1e9)


@kernel
def _blockage_loss_db(highway: Highway, distance_m: float, standard_normal: float) -> float:
    mean_db = highway.blockage_mean_db + max(0.0, 15 * math.log10(distance_m) - 41)
    return max(0.0, mean_db + highway.blockage_deviation_db * standard_normal)


@kernel
def _follow(
    shadow: np.record, x_m: float, y_m: float, ring_m: float, is_blocked: bool, fresh: float
) -> float:
    """Move a pair's shadowing on to the offset (x, y). To do so again changes nothing."""
    x_m, y_m = float(np.float32(x_m)), float(np.float32(y_m))
    moved_m = math.hypot(shorter_offset_m(x_m - shadow.x_m, ring_m), y_m - shadow.y_m)
    correlation_m = _BLOCKED_CORRELATION_M if is_blocked else _CLEAR_CORRELATION_M
    kept = math.exp(-moved_m / correlation_m) if shadow.correlation_m == correlation_m else 0.0
    shadow.value = kept * shadow.value + math.sqrt(1 - kept * kept) * fresh
    shadow.x_m, shadow.y_m, shadow.correlation_m = x_m, y_m, correlation_m
    return shadow.value


@kernel
def _part_inside(car: Body, x_m: float, y_m: float) -> float:
    """How much of the vector (x, y), drawn from a car's centre, lies within the car."""
    ahead_m, left_m = seen_from(car, x_m, y_m)
    return min(1.0, car.half_length_m / abs(ahead_m), car.half_width_m / abs(left_m))


@kernel
def _write_blocked(
    is_blocked: np.ndarray, obstacles: Obstacles, tv: Body, receivers: np.ndarray
) -> None:
    """Whether a third car stands between the centres of one TV and of each receiver."""
    lines, clear = np.empty((4, len(is_blocked)), np.float64), np.empty(len(is_blocked), np.int64)
    for v in range(len(is_blocked)):
        sv = body_at(receivers, v)
        x_m, y_m = centre_offset_m(tv, sv, obstacles.ring_m)
        start, end = _part_inside(tv, x_m, y_m), 1 - _part_inside(sv, x_m, y_m)
        mid, half = (start + end) / 2, (end - start) / 2
        write_line(lines, v, Line(tv.x_m + mid * x_m, tv.y_m + mid * y_m, half * x_m, half * y_m))
        is_blocked[v] = half > 0  # nothing fits between cars that overlap
    for i in range(clear_lines(obstacles, tv, lines, clear)):
        is_blocked[clear[i]] = False


@kernel
def highway_gains(
    bodies: np.ndarray,
    tvs: np.ndarray,
    svs: np.ndarray,
    ring_m: float,
    highway: Highway,
    shadows: Records,
    key: np.uint64,
) -> np.ndarray:
    """Power gains before fading, (U, V); `key` names the shadowing stream.

    `shadows`, (N, N), carries shadowing from slot to slot. If it is empty, each is a fresh draw.
    """
    obstacles, receivers = line_up(bodies, ring_m), columns(bodies, svs)
    gains, blocked = np.empty((len(tvs), len(svs)), np.float32), np.empty(len(svs), np.int64)
    for u in range(len(tvs)):
        tv = body_at(bodies, tvs[u])
        _write_blocked(blocked, obstacles, tv, receivers)
        for v in range(len(svs)):
            shadow, blockage = normal_pair(key, v * len(tvs) + u)
            apart_m, is_blocked = distance_m(tv, body_at(receivers, v), ring_m), blocked[v] > 0
            loss_db = highway_loss_db(apart_m, highway.carrier_hz)
            if is_blocked:
                loss_db += _blockage_loss_db(highway, apart_m, blockage)
            if len(shadows):
                low, high = min(tvs[u], svs[v]), max(tvs[u], svs[v])  # the same both ways
                x_m, y_m = centre_offset_m(body_at(bodies, low), body_at(bodies, high), ring_m)
                shadow = _follow(shadows[low, high], x_m, y_m, ring_m, is_blocked, shadow)
            gains[u, v] = loss_to_gain(loss_db + highway.shadowing_db * shadow)
    return gains
