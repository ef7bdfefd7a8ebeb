"""The highway model of 3GPP TR 37.885: path loss, shadowing, and a loss behind other cars."""

import math
from typing import NamedTuple

import numpy as np

from ..jit import Records, kernel
from ..scenario import Scenario
from ..streams import normal_pair
from .geometry import (
    HALF_X,
    HALF_Y,
    MID_X,
    MID_Y,
    Body,
    body_at,
    centre_offset_m,
    clear_lines,
    seen_from,
    shorter_offset_m,
)
from .rf import distances_m, loss_to_gain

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
    return min(car.half_length_m / abs(ahead_m), car.half_width_m / abs(left_m))


@kernel
def _is_obstructed(
    bodies: np.ndarray, tvs: np.ndarray, svs: np.ndarray, ring_m: float
) -> np.ndarray:
    """Whether a third car stands between the centres of each pair, (U·V,), by TV and then SV."""
    obstructed = np.empty(len(tvs) * len(svs), np.int64)
    lines, i = np.empty((4, len(obstructed))), 0
    for tv_seat in tvs:
        for sv_seat in svs:
            tv, sv = body_at(bodies, tv_seat), body_at(bodies, sv_seat)
            x_m, y_m = centre_offset_m(tv, sv, ring_m)
            start, end = _part_inside(tv, x_m, y_m), 1 - _part_inside(sv, x_m, y_m)
            mid, half = (start + end) / 2, (end - start) / 2
            lines[MID_X, i], lines[HALF_X, i] = tv.x_m + mid * x_m, half * x_m
            lines[MID_Y, i], lines[HALF_Y, i] = tv.y_m + mid * y_m, half * y_m
            obstructed[i] = half > 0  # nothing fits between cars that overlap
            i += 1
    for pair in clear_lines(bodies, tvs, lines, ring_m):
        obstructed[pair] = False
    return obstructed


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
    """Power gains before fading, (V, U); `key` names the shadowing stream.

    `shadows`, (N, N), carries shadowing from slot to slot. If it is empty, each is a fresh draw.
    """
    distances = distances_m(bodies, tvs, svs, ring_m)
    gains = np.empty(distances.shape, np.float32)
    obstructed = _is_obstructed(bodies, tvs, svs, ring_m)
    for v in range(len(svs)):
        for u in range(len(tvs)):
            shadow, blockage = normal_pair(key, v * len(tvs) + u)
            loss_db = highway_loss_db(distances[v, u], highway.carrier_hz)
            is_blocked = obstructed[u * len(svs) + v] > 0
            if is_blocked:
                loss_db += _blockage_loss_db(highway, distances[v, u], blockage)
            if len(shadows):
                low, high = min(tvs[u], svs[v]), max(tvs[u], svs[v])  # the same both ways
                x_m, y_m = centre_offset_m(body_at(bodies, low), body_at(bodies, high), ring_m)
                shadow = _follow(shadows[low, high], x_m, y_m, ring_m, is_blocked, shadow)
            gains[v, u] = loss_to_gain(loss_db + highway.shadowing_db * shadow)
    return gains
