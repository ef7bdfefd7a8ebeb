"""Every number of the model, with its default, unit and limits."""

# ruff: noqa: RUF009 (`setting` returns a dataclasses.field)

import copy
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import InitVar, dataclass, field, fields
from typing import Any, NamedTuple, Self

from ..errors import InputError
from .declarations import DECLARED, PAPER, Declaration, declaration_of
from .names import check_names, foreign_field
from .rules import (
    Bounds,
    Choice,
    Count,
    Levels,
    Number,
    NumberOrRange,
    ObjectWith,
    Points,
    function,
    text,
)

MAX_VEHICLES = 4000
# The fields that take a user's function or object. A file records only its name.
OBJECT_FIELDS = (
    "mobility",
    "arrivals",
    "rf_model",
    "headlamp_model",
    "taillight_model",
    "extra_cost",
)
_LANE_METRES_PER_VEHICLE = 22.5  # 40 cars on 3 lanes of 300 m
_RING_ONLY = (
    "num_vehicles",
    "road_length_m",
    "num_lanes",
    "lane_width_m",
    "min_gap_m",
    "headway_s",
    "desired_speed_mps",
    "desired_speed_spread",
    "acceleration_mps2",
    "braking_mps2",
    "idm_exponent",
)

Span = float | tuple[float, float]

_METRES = Number(0.1, 100, "metres", usual=(0.1, 30))
_SUBCHANNELS = Count(1, 64)
_BANDWIDTH = Number(1e-3, 1e11, "hertz", usual=(1e4, 1e11))
_POWER = Number(1e-9, 1e3, "watts", usual=(0, 10))
_ACCELERATION = Number(0.01, 20, "m/s²")


class SaturationWarning(UserWarning):
    """Cars get far fewer tasks than `task_rate_hz` asks for, as a slot brings at most one."""


class LeftOut(float):
    """Marks a value that the user did not set, in pickles of earlier releases only."""


DerivedLength = LeftOut


class _Origin(NamedTuple):
    """Where a scenario's values came from."""

    environment: str | None
    set_fields: frozenset[str]
    values: Mapping[str, Any]


def setting(default: Any, rule: Callable[[str, Any], Any], *, is_addition: bool = False) -> Any:
    """A field that every environment reads, whose `rule` checks and normalises its value.

    Files hold an addition to their format only if it is changed. So a scenario that does not use
    it is written as earlier releases wrote it, and their interrupted work resumes.
    """
    metadata = {"rule": rule, "is_addition": is_addition, "is_common": True}
    return field(default=default, metadata=metadata)


def declared(rule: Callable[[str, Any], Any], *, is_addition: bool = False) -> Any:
    """A field that only the environments that declare it read. They also give its default."""
    metadata = {"rule": rule, "is_addition": is_addition, "is_common": False}
    return field(default=None, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The settings of a simulation, in SI units. The defaults are the paper's scenario.

    `task_bits`, `cycles_per_bit` and `cpu_hz` take a number or a (low, high) range. Tasks
    draw from theirs in every slot, CPUs once per episode. If `road_length_m` is not given,
    the road grows with `num_vehicles` at 44 cars per km and lane. docs/environments.md
    describes every field.

    A scenario remembers which fields were set, also through `dataclasses.replace`. The environment
    that plays it fills the others with its own defaults, and refuses a field that it does not
    read. Until then they show the defaults of the first environment that could play it. A field
    that this environment does not read is None.

    A subclass may change defaults, add fields and override properties. Every environment plays it
    as it is.
    """

    # Episode
    slot_s: float = setting(0.06, Number(1e-6, 1e4, "seconds", usual=(0, 5)))
    episode_slots: int = setting(100, Count(1, 10**9))
    action_mode: str = setting("full", Choice(("full", "allocation", "radio", "discrete")))

    # Tasks and CPUs
    task_rate_hz: float = setting(10.0, Number(0, 1e9, "tasks per vehicle and second"))
    task_bits: Span = setting((3e5, 5e5), NumberOrRange(1, 1e12, "bits", usual=(1e3, 1e12)))
    cycles_per_bit: Span = setting(200.0, NumberOrRange(1e-3, 1e9, "cycles per bit"))
    cpu_hz: Span = setting(2e9, NumberOrRange(1, 1e15, "hertz", usual=(1e6, 1e15)))
    arrivals: Any = setting(None, ObjectWith(("reset", "step")))

    # Ring road
    num_vehicles: int = setting(40, Count(1, MAX_VEHICLES))
    road_length_m: float = setting(None, Number(0.1, 1e7, "metres"))
    num_lanes: int = setting(3, Count(1, 100))
    lane_width_m: float = setting(3.5, _METRES)
    vehicle_length_m: float = setting(4.0, _METRES)
    vehicle_width_m: float = setting(2.2, _METRES)
    min_gap_m: float = setting(2.0, _METRES)
    desired_speed_mps: float = setting(33.3, Number(0.1, 500, "metres per second", usual=(0, 70)))
    desired_speed_spread: float = setting(0.1, Number(0, 0.9, "a fraction of the speed"))
    headway_s: float = setting(1.5, Number(0.01, 100, "seconds"))
    acceleration_mps2: float = setting(1.0, _ACCELERATION)
    braking_mps2: float = setting(1.5, _ACCELERATION)
    idm_exponent: float = setting(4.0, Number(1, 20))

    # Other traffic, in place of the ring road
    trace: str | None = setting(None, text)
    trace_window_s: tuple[float, float] | None = setting(None, Bounds(("start", "end")))
    trace_area_m: tuple[float, float, float, float] | None = setting(
        None, Bounds(("x_min", "y_min", "x_max", "y_max"))
    )
    trace_location: str | None = setting(None, text)
    mobility: Any = setting(None, ObjectWith(("max_vehicles", "reset", "step")))

    # Links
    links: str = setting("both", Choice(("both", "vlc", "rf")))
    min_link_rate_bps: float = setting(1000.0, Number(1e-3, 1e15, "bits per second"))

    # Radio
    rf_model: str | Callable[..., Any] = setting(
        "log_distance", Choice(("log_distance", "3gpp_highway"), or_function=True)
    )
    rf_subchannels: int = setting(8, _SUBCHANNELS)
    rf_bandwidth_hz: float = setting(5e5, _BANDWIDTH)
    rf_power_w: float = setting(0.1, _POWER)
    rf_noise_w_per_hz: float = setting(10**-20.4, Number(1e-27, 1, "W/Hz; -174 dBm/Hz is 3.98e-21"))
    rf_carrier_hz: float = setting(5.9e9, Number(1, 1e13, "hertz", usual=(1e7, 1e13)))
    rf_path_loss_exponent: float = setting(3.0, Number(1, 6))
    rf_shadowing_db: float = setting(3.0, Number(0, 20, "dB"))
    rf_shadowing: str = setting(
        "independent", Choice(("independent", "correlated")), is_addition=True
    )
    rf_antenna_height: str = setting(
        "roof", Choice(("roof", "below_roof", "above_roof")), is_addition=True
    )

    # Visible light
    weather: str = setting("clear", Choice(("clear", "rain", "moderate_fog", "thick_fog")))
    headlamp_model: str | Callable[..., Any] = setting(
        "beam", Choice(("beam", "lambertian"), or_function=True)
    )
    taillight_model: str | Callable[..., Any] = setting(
        "lambertian", Choice(("lambertian",), or_function=True)
    )
    vlc_subchannels: int = setting(8, _SUBCHANNELS)
    vlc_bandwidth_hz: float = setting(5e5, _BANDWIDTH)
    vlc_power_w: float = setting(0.1, _POWER)
    vlc_noise_a2_per_hz: float = setting(1e-21, Number(1e-27, 1, "A²/Hz"))
    lamp_spacing_m: float = setting(1.4, Number(0, 10, "metres"))
    photodiode_diameter_m: float = setting(0.05, Number(1e-4, 100, "metres", usual=(0, 0.5)))
    taillight_half_angle_deg: float = setting(20.0, Number(0.1, 89, "degrees", usual=(1.6, 89)))

    # Bursts, waiting work and energy
    burst_slots: float = declared(Number(1, 1e9, "slots"))
    buffer_s: float = declared(Number(0, 1e6, "seconds"))
    drop_penalty_s: float = declared(Number(0, 1e6, "seconds"))
    energy_weight_s_per_j: float = declared(Number(0, 1e6, "seconds per joule"))
    cpu_capacitance: float = declared(Number(0, 1e-18, "W/Hz³", usual=(0, 1e-24)))
    send_power_w: float = declared(Number(0, 1e3, "watts", usual=(0, 10)))

    # Servers
    edge_cpu_hz: Span = declared(NumberOrRange(0, 1e15, "hertz", usual=(1e6, 1e15)))
    edge_spacing_m: float = declared(Number(1, 1e7, "metres", usual=(10, 1e7)))
    edge_layout: str = declared(Choice(("roadside", "spread")), is_addition=True)
    edge_positions_m: tuple[tuple[float, float], ...] | None = declared(Points(MAX_VEHICLES))
    uplink_bandwidth_hz: float = declared(_BANDWIDTH)
    cloud_cpu_hz: float = declared(Number(0, 1e15, "hertz", usual=(1e6, 1e15)))
    cloud_latency_s: float = declared(Number(0, 1e3, "seconds", usual=(0, 5)))

    # Whole tasks, and the choices of where each runs
    deadline_s: Span = declared(NumberOrRange(1e-9, 1e3, "seconds", usual=(0, 30)))
    priority: Span = declared(NumberOrRange(1e-6, 1e6))
    helper_choices: int = declared(Count(0, 65))
    server_choices: int = declared(Count(0, 64))
    cpu_speed_levels: tuple[float, ...] = declared(Levels(1e-3, 1, "a fraction of full speed"))
    uplink_power_levels_w: tuple[float, ...] = declared(Levels(1e-9, 1e3, "watts", usual=(0, 10)))
    report_delay_slots: int = declared(Count(0, 1000))
    rate_error_db: float = declared(Number(0, 30, "dB"))
    ticks_per_slot: int = declared(Count(1, 10_000))
    extra_cost: Callable[..., Any] | None = declared(function)

    # `dataclasses.replace` passes every field to the constructor, set or not, and this with them.
    # A value that is the very object that the original holds was handed on, and not set anew.
    _origin: InitVar[_Origin] = _Origin(None, frozenset(), {})

    def __new__(cls, **passed: Any) -> Self:
        # The generated `__init__` cannot tell a default from the same value passed by the user.
        environment, set_before, before = passed.pop("_origin", cls._origin)
        check_names(passed, [spec.name for spec in fields(cls)])
        handed_on = {name for name in before if name in passed and passed[name] is before[name]}
        set_fields = frozenset(passed.keys() - (handed_on - set_before))
        scenario = super().__new__(cls)
        vars(scenario)["_origin"] = _Origin(environment, set_fields, before)
        return scenario

    def __post_init__(self, _origin: _Origin) -> None:
        environment, passed, before = self._origin
        chosen = {}
        for name, spec in FIELDS.items():
            value = getattr(self, name)
            if name not in passed and value is before.get(name, spec.default):
                value = getattr(type(self), name)  # which a subclass may have changed
                if before or value is spec.default:
                    continue
            if value is None and spec.default is None:
                continue
            is_checked = name in before and value is before[name]
            chosen[name] = value if is_checked else spec.metadata["rule"](name, value)
        self._fill(chosen, environment)
        self._check(before)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        vars(self).pop("_is_copy", None)
        if "_origin" in state:
            chosen = {name: state[name] for name in self.set_fields}
        else:  # from an earlier release
            stored = {name: state[name] for name in FIELDS if state.get(name) is not None}
            chosen = {name: v for name, v in stored.items() if not isinstance(v, LeftOut)}
        self._fill(chosen, self.environment)

    @property
    def set_fields(self) -> frozenset[str]:
        """The names of the fields that the user set: by keyword, in a file or in a subclass."""
        _, names, values = self._origin
        left_out = values.keys() - names  # a subclass's `__post_init__` may have set these since
        return names | {name for name in left_out if getattr(self, name) != values[name]}

    @property
    def environment(self) -> str | None:
        """The environment that has taken this scenario and filled in its defaults, if one has."""
        return self._origin.environment

    @property
    def lane_capacity(self) -> int:
        """How many cars fit into one lane of the ring."""
        return int(self.road_length_m / (self.vehicle_length_m + self.min_gap_m))

    @property
    def link_places(self) -> int:
        """The most links of one task vehicle: one per RF subchannel and one by light."""
        return self.rf_subchannels + 1

    @property
    def task_chances(self) -> tuple[float, float, float]:
        """The chance of a task in a slot: on average, after a busy slot and after an idle one.

        Bursts leave the average as it is, and last `burst_slots` where that is possible.
        """
        busy = -math.expm1(-self.task_rate_hz * self.slot_s)
        if self.burst_slots is None:
            return busy, busy, busy
        stop = min(1 / self.burst_slots, (1 - busy) / busy) if busy else 1.0
        return busy, 1 - stop, min(1.0, stop * busy / (1 - busy)) if busy < 1 else 1.0

    def _fill(self, chosen: dict[str, Any], environment: str | None) -> None:
        """Take the `chosen` values, and for the other fields the defaults of `environment`."""
        if environment is not None and _unread(declaration_of(environment), chosen):
            environment = None
        values = _defaults(environment, chosen) | chosen
        if values["road_length_m"] is None:
            length_m = _LANE_METRES_PER_VEHICLE * values["num_vehicles"] / values["num_lanes"]
            values["road_length_m"] = max(
                length_m, values["vehicle_length_m"] + values["min_gap_m"]
            )
        vars(self).update(values, _origin=_Origin(environment, frozenset(chosen), values))

    def _check(self, before: Mapping[str, Any]) -> None:
        """Check the fields against each other. A copy of `before` warns only of what is new."""
        self._check_traffic()
        for name in ("edge_cpu_hz", "cloud_cpu_hz"):
            low_hz, high_hz = ends(getattr(self, name) or 0)
            if high_hz > 0 and low_hz < 1:
                raise InputError(f"{name} must be at least 1 hertz, or 0 for no such servers.")
        self._warn_of_unused_highway()
        if any(getattr(self, name) != before.get(name) for name in ("task_rate_hz", "slot_s")):
            self._warn_of_saturation()
        self._check_for_environment()

    def _check_for_environment(self) -> None:
        if self.environment is None:
            return
        declaration = declaration_of(self.environment)
        declaration.check(self)
        if self.arrivals is not None:
            for name in declaration.replaced_by_arrivals:
                if getattr(self, name) != default_of(self, name):
                    warnings.warn(f"{name} has no effect with arrivals set.", stacklevel=2)

    def _warn_of_saturation(self) -> None:
        real_hz = self.task_chances[0] / self.slot_s
        if self.arrivals is None and real_hz < self.task_rate_hz / 2:
            warnings.warn(
                f"task_rate_hz = {self.task_rate_hz:g} gives only {real_hz:.3g} tasks a second, as "
                f"a car gets at most one in a slot of {self.slot_s:g} s. For more load, raise "
                "task_bits or lower slot_s.",
                SaturationWarning,
                stacklevel=2,
            )

    def _check_traffic(self) -> None:
        if self.trace is not None and self.mobility is not None:
            raise InputError("trace and mobility are both set; give only one source of traffic.")
        for name in ("trace_window_s", "trace_area_m", "trace_location"):
            if self.trace is None and getattr(self, name) is not None:
                raise InputError(f"{name} needs a trace; set trace too, or leave {name} out.")
        if self.trace is not None or self.mobility is not None:
            self._warn_of_unused_ring()
            return
        if self.num_vehicles > (capacity := self.num_lanes * self.lane_capacity):
            raise InputError(
                f"num_vehicles = {self.num_vehicles} does not fit: {self.num_lanes} lanes of "
                f"{self.road_length_m:g} m hold {capacity} cars; raise road_length_m or num_lanes."
            )
        if self.num_lanes > 1 and self.vehicle_width_m > self.lane_width_m:
            raise InputError("vehicle_width_m exceeds lane_width_m; widen the lanes.")

    def _warn_of_unused_highway(self) -> None:
        for name in ("rf_shadowing", "rf_antenna_height"):
            if self.rf_model != "3gpp_highway" and getattr(self, name) != getattr(Scenario, name):
                warnings.warn(
                    f'{name} has no effect without rf_model="3gpp_highway".', stacklevel=2
                )

    def _warn_of_unused_ring(self) -> None:
        source = "mobility" if self.trace is None else "trace"
        for name in _RING_ONLY:
            value = getattr(self, name)
            if name in self.set_fields and value != getattr(Scenario, name):
                message = f"{name} is for the ring road, and has no effect with {source} set."
                warnings.warn(message, stacklevel=2)


FIELDS = {spec.name: spec for spec in fields(Scenario)}


def _unread(declaration: Declaration, names: Mapping[str, Any]) -> list[str]:
    """Those of the fields that the environment does not read."""
    read = declaration.defaults_for(names)
    return [name for name in names if not (FIELDS[name].metadata["is_common"] or name in read)]


def _defaults(environment: str | None, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Every field's default in `environment`, or else in the first that reads all `chosen` ones."""
    if environment is None:
        declaration = next((d for d in DECLARED.values() if not _unread(d, chosen)), PAPER)
    else:
        declaration = declaration_of(environment)
    return {name: spec.default for name, spec in FIELDS.items()} | declaration.defaults_for(chosen)


def _chosen(scenario: Scenario) -> dict[str, Any]:
    names = scenario.set_fields
    return {name: getattr(scenario, name) for name in FIELDS if name in names}


def default_of(scenario: Scenario, name: str) -> Any:
    """The value that the field would have if it had not been set."""
    return _defaults(scenario.environment, _chosen(scenario)).get(name)


def resolved(scenario: Scenario, declaration: Declaration) -> Scenario:
    """The scenario as that environment plays it. A field that it does not read is refused."""
    if scenario.environment == declaration.name:
        return scenario
    chosen = _chosen(scenario)
    # Another environment's scenario would lose that one's fields, even if none of them was set.
    held = {name: v for name in FIELDS if (v := getattr(scenario, name)) is not None}
    for values in (chosen, held) if scenario.environment else (chosen,):
        if unread := _unread(declaration, values):
            raise foreign_field(unread[0], declaration)
    played = copy.copy(scenario)
    played._fill(chosen, declaration.name)
    played._check_for_environment()
    return played


def ends(span: Span) -> tuple[float, float]:
    """The (low, high) of a field that takes a number or a range."""
    return span if isinstance(span, tuple) else (float(span), float(span))
