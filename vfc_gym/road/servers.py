"""Where the edge servers stand."""

import copy
from typing import Any

import numpy as np

from ..errors import InputError
from ..scenario import MAX_VEHICLES
from ..traffic.external import open_mobility
from ..traffic.traces import TraceReplay
from ..traffic.vehicles import Mobility

MAX_SERVERS = MAX_VEHICLES
_BESIDE_M = 5.0
_SAMPLES = 100


def server_positions_m(scenario: Any) -> np.ndarray:
    """Each server's (x, y), (S, 2). They are the same in every episode."""
    if scenario.edge_cpu_hz == 0:
        return np.empty((0, 2))
    if scenario.edge_positions_m is not None:
        positions_m = np.array(scenario.edge_positions_m)
        if scenario.trace is None and scenario.mobility is None:
            positions_m[:, 0] %= scenario.road_length_m
        return positions_m
    if scenario.trace is None and scenario.mobility is None:
        along_m = _middles_m(scenario.road_length_m, scenario.edge_spacing_m)
        return np.column_stack([along_m, np.full(len(along_m), -_BESIDE_M)])
    points_m = _sample_points_m(open_mobility(scenario), scenario.slot_s)
    beside_m = _beside_long_axis_m(points_m, scenario.edge_spacing_m)
    return np.column_stack([beside_m.real, beside_m.imag])


def _middles_m(length_m: float, spacing_m: float) -> np.ndarray:
    """Of the equal stretches that come nearest to `spacing_m`."""
    if (count := max(1, round(length_m / spacing_m))) > MAX_SERVERS:
        raise InputError(
            f"edge_spacing_m = {spacing_m:g} makes {count:,} servers and the limit is "
            f"{MAX_SERVERS:,}; raise it."
        )
    return (np.arange(count) + 0.5) * length_m / count


def _sample_points_m(mobility: Mobility, slot_s: float) -> np.ndarray:
    """Where cars drive, as x + 1j · y: over a whole trace, or the first slots of other traffic."""
    if isinstance(mobility, TraceReplay):
        trace = mobility.trace
        spans_s = trace.occupied_spans_s
        times_s = np.append(np.linspace(0, trace.duration_s, _SAMPLES), spans_s[:_SAMPLES])
        frames = map(trace.at, times_s)
    else:
        source = copy.deepcopy(mobility)
        first = source.reset(np.random.default_rng(0))
        frames = (source.step(slot_s) if i else first for i in range(_SAMPLES))  # type: ignore[assignment]
    try:
        points_m = np.concatenate([np.ravel(f.x_m) + 1j * np.ravel(f.y_m) for f in frames])
    except (AttributeError, TypeError, ValueError):
        points_m = np.empty(0)
    if not (len(points_m) and np.isfinite(points_m).all()):
        raise InputError(
            "The traffic gives no positions to place the servers by; set edge_positions_m, "
            "and check that it returns vfc_gym.Vehicles with finite x_m and y_m."
        )
    return points_m


def _beside_long_axis_m(points_m: np.ndarray, spacing_m: float) -> np.ndarray:
    """A place for each stretch, beside the rightmost of its cars, so that a bend is followed."""
    centre_m = points_m.mean()
    axis = np.exp(0.5j * np.angle(np.sum((points_m - centre_m) ** 2)))  # the principal one
    turned_m = (points_m - centre_m) / axis
    along_m = turned_m.real.min() + _middles_m(np.ptp(turned_m.real), spacing_m)
    nearest = max(1, len(points_m) // (10 * len(along_m)))
    across_m = [
        np.quantile(turned_m.imag[np.argsort(abs(turned_m.real - middle_m))[:nearest]], 0.1)
        for middle_m in along_m
    ]
    return centre_m + axis * (along_m + 1j * (np.array(across_m) - _BESIDE_M))
