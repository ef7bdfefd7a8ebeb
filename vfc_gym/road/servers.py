"""Where the edge servers stand."""

import copy
import math
import warnings

import numpy as np

from ..errors import InputError
from ..scenario import Scenario
from ..traffic.external import open_mobility
from ..traffic.traces import Trace, TraceReplay, geo
from ..traffic.vehicles import Mobility
from .layouts import BESIDE_M, is_one_road, middles_m, roadside_m, spread_m

_SAMPLES = 100
_MOST_TRACE_ROWS = 200_000
_FAR_M = 200.0  # from every car; a default uplink has lost half of its rate there
_CITY_DEGREES = 1.0


def server_positions_m(scenario: Scenario) -> np.ndarray:
    """Each server's (x, y), (S, 2). They are the same in every episode."""
    if scenario.edge_cpu_hz == 0:
        return np.empty((0, 2))
    is_ring = scenario.trace is None and scenario.mobility is None
    servers_m = _on_ring_m(scenario) if is_ring else _in_traffic_m(scenario)
    return np.column_stack([servers_m.real, servers_m.imag])


def _listed_m(scenario: Scenario) -> np.ndarray:
    """The scenario's `edge_positions_m`. Positions in this file are x + 1j · y."""
    return np.array([complex(*position) for position in scenario.edge_positions_m or ()])


def _on_ring_m(scenario: Scenario) -> np.ndarray:
    if scenario.edge_positions_m is None:
        return middles_m(scenario.road_length_m, scenario.edge_spacing_m) - 1j * BESIDE_M
    servers_m = _listed_m(scenario)
    width_m = scenario.num_lanes * scenario.lane_width_m
    _warn_of_far(servers_m, np.maximum(-servers_m.imag, servers_m.imag - width_m))
    return servers_m.real % scenario.road_length_m + 1j * servers_m.imag


def _in_traffic_m(scenario: Scenario) -> np.ndarray:
    mobility = open_mobility(scenario)
    if scenario.edge_positions_m is not None:
        _check_listed(scenario, mobility)
        return _listed_m(scenario)
    points_m = _sample_points_m(mobility, scenario.slot_s, _SAMPLES)
    if not len(points_m):
        raise InputError(
            "The traffic gives no positions to place the servers by; set edge_positions_m, "
            "and check that it returns vfc_gym.Vehicles with finite x_m and y_m."
        )
    if scenario.edge_layout == "spread":
        return spread_m(np.append(points_m, _recorded_points_m(mobility)), scenario.edge_spacing_m)
    if "edge_layout" not in scenario.set_fields and not is_one_road(points_m):
        warnings.warn(
            "The servers stand in one row, but this traffic is not one road, so many cars are far "
            'from all of them. Set edge_layout="spread" to place servers wherever cars drive, or '
            'edge_layout="roadside" to keep the row.',
            stacklevel=2,
        )
    return roadside_m(points_m, scenario.edge_spacing_m)


def _check_listed(scenario: Scenario, mobility: Mobility) -> None:
    """Warn of a listed server that is not where the cars are."""
    servers_m = _listed_m(scenario)
    if isinstance(mobility, TraceReplay) and _warn_of_degrees(servers_m, mobility.trace):
        return
    points_m = _sample_points_m(mobility, scenario.slot_s, min(_SAMPLES, scenario.episode_slots))
    points_m = np.append(points_m, _recorded_points_m(mobility))
    if len(points_m):
        _warn_of_far(servers_m, np.array([abs(points_m - server).min() for server in servers_m]))


def _warn_of_far(servers_m: np.ndarray, distances_m: np.ndarray) -> None:
    if (farthest_m := distances_m.max(initial=-math.inf)) > _FAR_M:
        server_m = servers_m[distances_m.argmax()]
        warnings.warn(
            f"No car comes near the server at ({server_m.real:g}, {server_m.imag:g}): the nearest "
            f"is about {farthest_m:,.0f} m away. Give edge_positions_m in metres, in the same axes "
            "as the cars.",
            stacklevel=2,
        )


def _warn_of_degrees(servers: np.ndarray, trace: Trace) -> bool:
    """Warn if a server's position reads as longitude and latitude, and return whether one does."""
    if trace.origin_deg is None:
        return False
    lon, lat = trace.origin_deg
    for server in servers[abs(servers - complex(lon, lat)) < _CITY_DEGREES][:1]:
        east_m, north_m = geo.project(np.array([server.real]), np.array([server.imag]), (lon, lat))
        warnings.warn(
            f"The server at ({server.real:g}, {server.imag:g}) seems to be given in degrees, but "
            f"edge_positions_m is read as metres east and north of longitude {lon:g}, latitude "
            f"{lat:g}. For that place, give ({east_m[0]:z.0f}, {north_m[0]:z.0f}).",
            stacklevel=2,
        )
        return True
    return False


def _sample_points_m(mobility: Mobility, slot_s: float, slots: int) -> np.ndarray:
    """Where cars drive: over a whole trace, or the first `slots` of other traffic.

    There are none if the traffic is malformed, which the first reset explains.
    """
    if isinstance(mobility, TraceReplay):
        trace = mobility.trace
        spans_s = trace.occupied_spans_s
        times_s = np.append(np.linspace(0, trace.duration_s, _SAMPLES), spans_s[:_SAMPLES])
        frames = map(trace.at, times_s)
    else:
        source = copy.deepcopy(mobility)
        first = source.reset(np.random.default_rng(0))
        frames = (source.step(slot_s) if i else first for i in range(slots))  # type: ignore[assignment]
    try:
        points_m = np.concatenate([np.ravel(f.x_m) + 1j * np.ravel(f.y_m) for f in frames])
    except (AttributeError, TypeError, ValueError):
        return np.empty(0)
    return points_m if np.isfinite(points_m).all() else np.empty(0)


def _recorded_points_m(mobility: Mobility) -> np.ndarray:
    """A trace's own rows, which show the quiet streets that a few frames would miss."""
    if not isinstance(mobility, TraceReplay):
        return np.empty(0)
    frames = mobility.trace.frames
    stride = 1 + len(frames.x) // _MOST_TRACE_ROWS
    return frames.x[::stride] + 1j * frames.y[::stride]
