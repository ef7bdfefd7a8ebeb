"""Visible-light gains, from the two lamps of a bumper to the photodiode that faces them."""

import math
from typing import NamedTuple

import numpy as np

from ..elementary import exp, log
from ..jit import kernel, loose_kernel
from ..scenario import Scenario
from .geometry import (
    HALF_X,
    HALF_Y,
    MID_X,
    MID_Y,
    Body,
    body_at,
    centre_offset_m,
    clear_lines,
    columns,
    seen_from,
)

# Extinction c (1/m) and the headlamp's correction factors ζ and ε.
_WEATHER = {
    "clear": (0.0, 0.1585, 0.0175),
    "rain": (0.0, 0.1598, 0.0174),
    "moderate_fog": (0.00782, 0.1600, 0.0172),
    "thick_fog": (0.01565, 0.1550, 0.0170),
}
_HEADLAMP_ORDER = 24.0  # half power at 13.7°


class Rays(NamedTuple):
    """From one lamp to one photodiode, (rays,) each; the two of a bumper are adjacent."""

    tv: np.ndarray
    photodiode: np.ndarray  # SV v has photodiodes 2v (rear) and 2v + 1 (front)
    is_headlamp: np.ndarray
    distance_m: np.ndarray
    cos_emission: np.ndarray
    cos_incidence: np.ndarray


class Optics(NamedTuple):
    """The constants of the light channel."""

    extinction_per_m: float
    zeta: float
    epsilon: float
    headlamp_order: float  # 0 for the beam, which is not Lambertian
    taillight_order: float
    aperture_m: float
    lamp_spacing_m: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Optics":
        half_angle_rad = math.radians(scenario.taillight_half_angle_deg)
        return cls(
            *_WEATHER[scenario.weather],
            _HEADLAMP_ORDER * (scenario.headlamp_model == "lambertian"),
            -math.log(2) / math.log(math.cos(half_angle_rad)),
            scenario.photodiode_diameter_m,
            scenario.lamp_spacing_m,
        )


@loose_kernel
def beam_gain(optics: Optics, distance_m: float, cos_emission: float) -> float:
    """The gain of one headlamp under the default model."""
    spread = optics.aperture_m / (optics.zeta * distance_m)
    depth = optics.extinction_per_m * distance_m * exp(optics.epsilon / 2 * log(spread))
    return spread * spread * exp(2 / optics.epsilon * log(cos_emission) - depth)


@loose_kernel
def lambertian_gain(
    optics: Optics, order: float, distance_m: float, cos_emission: float, cos_incidence: float
) -> float:
    """The gain of one Lambertian lamp."""
    depth = optics.extinction_per_m * distance_m
    on_axis = (order + 1) / 8 * (optics.aperture_m / distance_m) ** 2
    return on_axis * cos_incidence * exp(order * log(cos_emission) - depth)


@loose_kernel
def _bumper_line_m(tv: Body, sv: Body, ring_m: float) -> tuple[float, float, float]:
    """The TV's end on the SV's side (1 front, -1 rear), and from there to the SV's nearer end."""
    x_m, y_m = centre_offset_m(tv, sv, ring_m)
    tv_end = math.copysign(1.0, seen_from(tv, x_m, y_m)[0])
    x_m -= tv_end * tv.half_length_m * tv.cos
    y_m -= tv_end * tv.half_length_m * tv.sin
    sv_end_m = -math.copysign(sv.half_length_m, seen_from(sv, x_m, y_m)[0])
    return tv_end, x_m + sv_end_m * sv.cos, y_m + sv_end_m * sv.sin


@loose_kernel
def _sight_lines(bodies: np.ndarray, tvs: np.ndarray, svs: np.ndarray, ring_m: float) -> np.ndarray:
    """The line between the bumpers of each pair, (4, U·V), by TV and then by SV."""
    lines, receivers = np.empty((4, len(tvs) * len(svs))), columns(bodies, svs)
    for u in range(len(tvs)):
        tv = body_at(bodies, tvs[u])
        for v in range(len(svs)):
            tv_end, x_m, y_m = _bumper_line_m(tv, body_at(receivers, v), ring_m)
            i, end_m = np.uint64(u * len(svs) + v), tv_end * tv.half_length_m
            lines[MID_X, i], lines[HALF_X, i] = tv.x_m + end_m * tv.cos + x_m / 2, x_m / 2
            lines[MID_Y, i], lines[HALF_Y, i] = tv.y_m + end_m * tv.sin + y_m / 2, y_m / 2
    return lines


@loose_kernel
def trace_rays(
    bodies: np.ndarray, tvs: np.ndarray, svs: np.ndarray, ring_m: float, optics: Optics
) -> Rays:
    """The rays between bumpers that see each other."""
    pairs = clear_lines(bodies, tvs, _sight_lines(bodies, tvs, svs, ring_m), ring_m)
    most, i = 2 * len(pairs), 0
    sender, photodiode, is_headlamp = np.empty((3, most), np.int64)
    length_m, cos_emission, cos_incidence = np.empty((3, most))
    for pair in pairs:
        u = pair // len(svs)
        v = pair - u * len(svs)
        tv, sv = body_at(bodies, tvs[u]), body_at(bodies, svs[v])
        tv_end, x_m, y_m = _bumper_line_m(tv, sv, ring_m)
        depth_m = tv_end * seen_from(tv, x_m, y_m)[0]
        if depth_m <= 0:  # alongside; a photodiode that faces away is hidden by its own car
            continue
        sv_end = -math.copysign(1.0, seen_from(sv, x_m, y_m)[0])
        for side_m in (-optics.lamp_spacing_m / 2, optics.lamp_spacing_m / 2):
            ray_x, ray_y = x_m + side_m * tv.sin, y_m - side_m * tv.cos
            distance_m = math.sqrt(ray_x * ray_x + ray_y * ray_y)
            facing_m = max(0.0, -sv_end * seen_from(sv, ray_x, ray_y)[0])
            sender[i], photodiode[i], is_headlamp[i] = u, 2 * v + (sv_end > 0), tv_end > 0
            length_m[i] = distance_m
            cos_emission[i], cos_incidence[i] = depth_m / distance_m, facing_m / distance_m
            i += 1
    return Rays(
        sender[:i],
        photodiode[:i],
        is_headlamp[:i],
        length_m[:i],
        cos_emission[:i],
        cos_incidence[:i],
    )


@loose_kernel
def ray_gains(rays: Rays, optics: Optics) -> np.ndarray:
    """The gain of each ray under the built-in lamp patterns."""
    gains = np.empty(len(rays.tv))
    for i in range(len(gains)):
        distance_m, cos_emission = rays.distance_m[i], rays.cos_emission[i]
        order = optics.headlamp_order if rays.is_headlamp[i] else optics.taillight_order
        # Both, since a loop without a branch vectorises.
        beam = beam_gain(optics, distance_m, cos_emission)
        lambertian = lambertian_gain(optics, order, distance_m, cos_emission, rays.cos_incidence[i])
        gains[i] = lambertian if order else beam
    return gains


@kernel
def photodiode_gains(rays: Rays, gains: np.ndarray, num_tvs: int, num_svs: int) -> np.ndarray:
    """The paper's h², (1, 2V, U): flat in frequency, so one layer serves every subchannel."""
    squares = np.zeros((1, 2 * num_svs, num_tvs), np.float32)
    for i in range(0, len(gains), 2):
        mean = (min(1.0, gains[i]) + min(1.0, gains[i + 1])) / 2
        squares[0, rays.photodiode[i], rays.tv[i]] = mean * mean
    return squares
