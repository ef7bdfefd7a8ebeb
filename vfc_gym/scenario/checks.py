"""Checking a scenario's fields against each other. `rules` has checked each one by itself."""

import warnings
from collections.abc import Collection
from typing import Any

from ..errors import InputError
from .declarations import declaration_of

_RING_ONLY = (
    *("num_vehicles", "road_length_m", "num_lanes", "lane_width_m", "min_gap_m", "headway_s"),
    *("desired_speed_mps", "desired_speed_spread"),
    *("acceleration_mps2", "braking_mps2", "idm_exponent"),
)


class SaturationWarning(UserWarning):
    """Cars get far fewer tasks than `task_rate_hz` asks for, as a slot brings at most one."""


def check_together(scenario: Any, changed: Collection[str]) -> None:
    """Refuse fields that contradict each other, and warn of `changed` ones that have no effect."""
    if scenario.trace is not None and scenario.mobility is not None:
        raise InputError("trace and mobility are both set; give only one source of traffic.")
    for name in ("trace_window_s", "trace_area_m", "trace_location"):
        if scenario.trace is None and name in changed:
            raise InputError(f"{name} needs a trace; set trace too, or leave {name} out.")
    if scenario.trace is None and scenario.mobility is None:
        _check_ring(scenario)
    else:
        source = "mobility" if scenario.trace is None else "trace"
        _warn(_RING_ONLY, changed, f"is for the ring road, and has no effect with {source} set")
    if scenario.rf_model != "3gpp_highway":
        unused = "rf_shadowing", "rf_antenna_height"
        _warn(unused, changed, 'has no effect without rf_model="3gpp_highway"')
    for name in ("edge_cpu_hz", "cloud_cpu_hz"):
        hz = getattr(scenario, name) or 0
        low_hz, high_hz = hz if isinstance(hz, tuple) else (hz, hz)
        if high_hz > 0 and low_hz < 1:
            raise InputError(f"{name} must be at least 1 hertz, or 0 for no such servers.")


def check_for_environment(scenario: Any, changed: Collection[str]) -> None:
    """What the environment that has taken the scenario asks of it, if one has."""
    if scenario.environment is not None:
        declaration = declaration_of(scenario.environment)
        declaration.check(scenario)
        if scenario.arrivals is not None:
            _warn(declaration.replaced_by_arrivals, changed, "has no effect with arrivals set")


def warn_of_saturation(scenario: Any) -> None:
    """Warn if cars get less than half of the tasks that were asked for."""
    real_hz = scenario.task_chances[0] / scenario.slot_s
    if scenario.arrivals is None and real_hz < scenario.task_rate_hz / 2:
        warnings.warn(
            f"task_rate_hz = {scenario.task_rate_hz:g} gives only {real_hz:.3g} tasks a second, "
            f"as a car gets at most one in a slot of {scenario.slot_s:g} s. For more load, raise "
            "task_bits or lower slot_s.",
            SaturationWarning,
            stacklevel=2,
        )


def _check_ring(scenario: Any) -> None:
    if scenario.num_vehicles > (capacity := scenario.num_lanes * scenario.lane_capacity):
        raise InputError(
            f"num_vehicles = {scenario.num_vehicles} does not fit: {scenario.num_lanes} lanes of "
            f"{scenario.road_length_m:g} m hold {capacity} cars; raise road_length_m or num_lanes."
        )
    if scenario.num_lanes > 1 and scenario.vehicle_width_m > scenario.lane_width_m:
        raise InputError("vehicle_width_m exceeds lane_width_m; widen the lanes.")


def _warn(names: Collection[str], changed: Collection[str], problem: str) -> None:
    for name in names:
        if name in changed:
            warnings.warn(f"{name} {problem}.", stacklevel=2)
