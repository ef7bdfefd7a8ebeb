"""Every number of the model, with its default, unit and limits."""

# ruff: noqa: RUF009 (`setting` returns a dataclasses.field)

import math
import warnings
from collections.abc import Callable
from dataclasses import InitVar, dataclass, field, fields
from typing import Any, ClassVar

from ..errors import InputError, UnknownFieldError, unknown
from .rules import Bounds, Choice, Count, Number, NumberOrRange, mobility_source, text

MAX_VEHICLES = 4000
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


class LeftOut(float):
    """A value that the user did not set, so a copy of its scenario fills it in afresh."""


class DerivedLength(LeftOut):
    """A road length that follows `num_vehicles`. Files do not store it."""


def setting(default: Any, rule: Callable[[str, Any], Any], *, is_addition: bool = False) -> Any:
    """A field of a scenario, whose `rule` checks and normalises its value.

    Files hold an addition to their format only if it is changed. So a scenario that does not use
    it is written as earlier releases wrote it, and their interrupted work resumes.
    """
    return field(default=default, metadata={"rule": rule, "is_addition": is_addition})


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The settings of a simulation, in SI units. The defaults are the paper's scenario.

    `task_bits`, `cycles_per_bit` and `cpu_hz` take a number or a (low, high) range. Tasks
    draw from theirs in every slot, CPUs once per episode. If `road_length_m` is not given,
    the road grows with `num_vehicles` at 44 cars per km and lane. docs/environments.md
    describes every field.

    An environment with fields of its own has a subclass, and to give one of them makes that.
    """

    environment: ClassVar[str | None] = None  # the id that a subclass is for

    # Episode
    slot_s: float = setting(0.06, Number(1e-6, 1e4, "seconds", usual=(0, 5)))
    episode_slots: int = setting(100, Count(1, 10**9))
    action_mode: str = setting("full", Choice(("full", "allocation", "radio", "discrete")))

    # Tasks and CPUs
    task_rate_hz: float = setting(10.0, Number(0, 1e9, "tasks per vehicle and second"))
    task_bits: Span = setting((3e5, 5e5), NumberOrRange(1, 1e12, "bits", usual=(1e3, 1e12)))
    cycles_per_bit: Span = setting(LeftOut(200), NumberOrRange(1e-3, 1e9, "cycles per bit"))
    cpu_hz: Span = setting(2e9, NumberOrRange(1, 1e15, "hertz", usual=(1e6, 1e15)))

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
    mobility: Any = setting(None, mobility_source)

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

    # `dataclasses.replace` hands this on, which tells a copy from a value that the user passed.
    _is_copy: InitVar[bool] = False

    def __new__(cls, **settings: Any) -> "Scenario":
        foreign = [name for name in settings if name not in cls.__dataclass_fields__]
        kinds = [kind_with_field(name) for name in foreign]
        return super().__new__(kinds[0] if kinds else cls)

    def __post_init__(self, _is_copy: bool) -> None:
        object.__setattr__(self, "_is_copy", True)
        for spec in fields(self):
            value = getattr(self, spec.name)
            if _is_copy and isinstance(value, LeftOut):
                value = spec.default
            if value is not spec.default:
                value = spec.metadata["rule"](spec.name, value)
            object.__setattr__(self, spec.name, value)
        if self.road_length_m is None:
            length_m = _LANE_METRES_PER_VEHICLE * self.num_vehicles / self.num_lanes
            length_m = max(length_m, self.vehicle_length_m + self.min_gap_m)
            object.__setattr__(self, "road_length_m", DerivedLength(length_m))
        self._check_traffic()
        self._warn_of_unused_highway()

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
        """The chance of a task in a slot: on average, after a busy slot and after an idle one."""
        probability = -math.expm1(-self.task_rate_hz * self.slot_s)
        return probability, probability, probability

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
            if value != getattr(Scenario, name) and not isinstance(value, DerivedLength):
                message = f"{name} is for the ring road, and has no effect with {source} set."
                warnings.warn(message, stacklevel=2)


def kind_with_field(name: str) -> type[Scenario]:
    """The first kind of scenario that has this field. For none, an error suggests the nearest."""
    kinds: list[type[Scenario]] = [
        Scenario,
        *(kind for kind in Scenario.__subclasses__() if kind.environment),
    ]
    owners = {spec.name: kind for kind in reversed(kinds) for spec in fields(kind)}
    if name not in owners:
        raise UnknownFieldError(*unknown("scenario option", name, owners).args)
    return owners[name]


def ends(span: Span) -> tuple[float, float]:
    """The (low, high) of a field that takes a number or a range."""
    return span if isinstance(span, tuple) else (float(span), float(span))
