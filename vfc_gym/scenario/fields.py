"""Every number of the model, with its default, unit and limits."""

# ruff: noqa: RUF009 (`setting` returns a dataclasses.field)

import copy
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import InitVar, dataclass, fields, replace
from typing import Any, NamedTuple, Self

from .checks import check_for_environment, check_together, warn_of_saturation
from .declarations import DECLARED, ROAD, Declaration, declaration_of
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
    declared,
    function,
    setting,
    text,
)
from .subclasses import check_copies, check_overrides, own_members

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

Span = float | tuple[float, float]

_METRES = Number(0.1, 100, "metres", usual=(0.1, 30))
_SUBCHANNELS = Count(1, 64)
_BANDWIDTH = Number(1e-3, 1e11, "hertz", usual=(1e4, 1e11))
_POWER = Number(1e-9, 1e3, "watts", usual=(0, 10))
_ACCELERATION = Number(0.01, 20, "m/s²")


class LeftOut(float):
    """Marks a value that the user did not set, in pickles of earlier releases only."""


DerivedLength = LeftOut


class _Origin(NamedTuple):
    """Where a scenario's values came from."""

    environment: str | None = None
    set_fields: frozenset[str] = frozenset()
    values: Mapping[str, Any] = {}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The settings of a simulation, in SI units. The defaults are the paper's scenario.

    `task_bits`, `cycles_per_bit` and `cpu_hz` take a number or a (low, high) range. Tasks
    draw from theirs in every slot, CPUs once per episode. If `road_length_m` is not given,
    the road grows with `num_vehicles` at 44 cars per km and lane. docs/fields.md
    describes every field.

    A scenario remembers which fields were set, also through `dataclasses.replace`. The environment
    that plays it fills the others with its own defaults, and refuses a field that it does not
    read. Until then they show the defaults of the first environment that could play it. A field
    that this environment does not read is None.

    A subclass may change defaults, add fields and override `task_chances`. Every environment plays
    it as it is. Anything that would not survive `dataclasses.replace` is refused.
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
    _origin: InitVar[_Origin] = _Origin()

    def __init_subclass__(cls) -> None:
        # A user's `__post_init__(self)` knows nothing of `_origin`, which dataclasses pass to it.
        own = vars(cls).get("__post_init__")
        if own and len(inspect.signature(own).parameters) == 1:
            cls.__post_init__ = lambda self, *_: own(self)  # type: ignore[method-assign]

    def __new__(cls, **passed: Any) -> Self:
        # The generated `__init__` cannot tell a default from the same value passed by the user.
        environment, set_before, before = passed.pop("_origin", _Origin())
        check_names(passed, [spec.name for spec in fields(cls)])
        check_overrides(cls, Scenario)
        handed_on = {name for name in before if name in passed and passed[name] is before[name]}
        set_fields = frozenset(passed.keys() - (handed_on - set_before))
        scenario = super().__new__(cls)
        vars(scenario)["_origin"] = _Origin(environment, set_fields, before)
        return scenario

    def __post_init__(self, *_origin: _Origin) -> None:
        environment, passed, before = vars(self)["_origin"]
        in_subclass = own_members(type(self), Scenario)
        chosen = {}
        for name, spec in FIELDS.items():
            value = getattr(self, name)
            if name not in passed and value is before.get(name, spec.default):
                if before or name not in in_subclass:
                    continue
                value = getattr(type(self), name)
            if value is None and spec.default is None:
                continue
            is_checked = name in before and value is before[name]
            chosen[name] = value if is_checked else spec.metadata["rule"](name, value)
        self._fill(chosen, environment)
        changed = changed_fields(self)
        check_together(self, changed)
        check_for_environment(self, changed)
        if any(getattr(self, name) != before.get(name) for name in ("task_rate_hz", "slot_s")):
            warn_of_saturation(self)  # only once, and not for each copy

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
        _, names, values = vars(self)["_origin"]
        left_out = values.keys() - names  # a subclass's `__post_init__` may have set these since
        return names | {name for name in left_out if getattr(self, name) != values[name]}

    @property
    def environment(self) -> str | None:
        """The environment that has taken this scenario and filled in its defaults, if one has."""
        return vars(self)["_origin"].environment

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


FIELDS = {spec.name: spec for spec in fields(Scenario)}


def _unread(declaration: Declaration, names: Mapping[str, Any]) -> list[str]:
    """Those of the fields that the environment does not read."""
    read = declaration.defaults_for(names)
    return [name for name in names if not (FIELDS[name].metadata["is_common"] or name in read)]


def _defaults(environment: str | None, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Every field's default in `environment`, or else in the first that reads all `chosen` ones."""
    if environment is None:
        declaration = next((d for d in DECLARED.values() if not _unread(d, chosen)), ROAD)
    else:
        declaration = declaration_of(environment)
    return {name: spec.default for name, spec in FIELDS.items()} | declaration.defaults_for(chosen)


def _chosen(scenario: Scenario) -> dict[str, Any]:
    names = scenario.set_fields
    return {name: getattr(scenario, name) for name in FIELDS if name in names}


def changed_fields(scenario: Scenario) -> set[str]:
    """The fields that were set to something other than their default."""
    chosen = _chosen(scenario)
    defaults = _defaults(scenario.environment, chosen)
    return {name for name, value in chosen.items() if value != defaults[name]}


def with_settings(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """As `replace`, but a setting counts as set even if its value is the scenario's own."""
    if type(scenario) is not Scenario:
        check_copies(scenario)
    origin = vars(scenario)["_origin"]
    origin = origin._replace(set_fields=origin.set_fields.union(settings))
    return replace(scenario, _origin=origin, **settings)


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
    check_for_environment(played, changed_fields(played))
    if type(played) is not Scenario:
        check_copies(played)
    return played


def ends(span: Span) -> tuple[float, float]:
    """The (low, high) of a field that takes a number or a range."""
    return span if isinstance(span, tuple) else (float(span), float(span))
