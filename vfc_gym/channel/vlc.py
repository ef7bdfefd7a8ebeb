"""Visible-light gains, from the two lamps of a bumper to the photodiode that faces them."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels import inline_kernel, kernel, loop_kernel
from ..kernels.elementary import exp, log
from ..scenario import Scenario
from .blockage import LINES_PER_VECTOR, Line, clear_lines, line_up, write_line
from .geometry import Body, body_at, centre_offset_m, columns, seen_from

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


@inline_kernel
def bumper_gain(left_gain: float, right_gain: float) -> np.float32:
    """The paper's h², from the gains of a bumper's two lamps."""
    mean = (min(1.0, left_gain) + min(1.0, right_gain)) / 2
    return np.float32(mean * mean)


@inline_kernel
def _bumper_line_m(tv: Body, sv: Body, ring_m: float) -> tuple[float, float, float]:
    """The TV's end on the SV's side (1 front, -1 rear), and from there to the SV's nearer end."""
    x_m, y_m = centre_offset_m(tv, sv, ring_m)
    tv_end = math.copysign(1.0, seen_from(tv, x_m, y_m)[0])
    x_m -= tv_end * tv.half_length_m * tv.cos
    y_m -= tv_end * tv.half_length_m * tv.sin
    sv_end_m = -math.copysign(sv.half_length_m, seen_from(sv, x_m, y_m)[0])
    return tv_end, x_m + sv_end_m * sv.cos, y_m + sv_end_m * sv.sin


@loop_kernel
def _write_sight_lines(lines: np.ndarray, tv: Body, receivers: np.ndarray, ring_m: float) -> None:
    for v in range(lines.shape[1]):
        tv_end, x_m, y_m = _bumper_line_m(tv, body_at(receivers, v), ring_m)
        end_m = tv_end * tv.half_length_m
        start_x_m, start_y_m = tv.x_m + end_m * tv.cos, tv.y_m + end_m * tv.sin
        write_line(lines, v, Line(start_x_m + x_m / 2, start_y_m + y_m / 2, x_m / 2, y_m / 2))


@kernel
def trace_rays(
    bodies: np.ndarray, tvs: np.ndarray, svs: np.ndarray, ring_m: float, optics: Optics
) -> Rays:
    """The rays between bumpers that see each other, by TV and then by SV."""
    # The last SV is repeated to fill whole vectors, since a loop's remainder runs one by one.
    padded = np.empty(len(svs) + -len(svs) % LINES_PER_VECTOR, np.int64)
    for v in range(len(padded)):
        padded[v] = svs[min(v, len(svs) - 1)]
    obstacles, receivers = line_up(bodies, ring_m), columns(bodies, padded)
    lines, ends = np.empty((4, len(padded)), np.float64), np.zeros(len(tvs) + 1, np.int64)
    clear = np.empty(len(padded), np.int64)
    seen = np.empty(len(tvs) * len(padded), np.int64)  # only its start is ever touched
    for u in range(len(tvs)):
        tv, end = body_at(bodies, tvs[u]), ends[u]
        _write_sight_lines(lines, tv, receivers, ring_m)
        for k in range(clear_lines(obstacles, tv, lines, clear)):
            seen[np.uint64(end)] = clear[k]
            end += clear[k] < len(svs)
        ends[u + 1] = end

    whole, real = np.empty((3, 2 * ends[-1]), np.int64), np.empty((3, 2 * ends[-1]), np.float64)
    count = 0
    for u in range(len(tvs)):
        tv = body_at(bodies, tvs[u])
        for pair in range(ends[u], ends[u + 1]):
            v = seen[np.uint64(pair)]
            sv = body_at(receivers, np.uint64(v))
            tv_end, x_m, y_m = _bumper_line_m(tv, sv, ring_m)
            depth_m = tv_end * seen_from(tv, x_m, y_m)[0]
            sv_end = -math.copysign(1.0, seen_from(sv, x_m, y_m)[0])
            for lamp in range(2):
                i, side_m = np.uint64(count + lamp), (lamp - 0.5) * optics.lamp_spacing_m
                ray_x, ray_y = x_m + side_m * tv.sin, y_m - side_m * tv.cos
                whole[0, i], whole[1, i], whole[2, i] = u, 2 * v + (sv_end > 0), tv_end > 0
                real[0, i], real[1, i] = ray_x * ray_x + ray_y * ray_y, depth_m
                real[2, i] = -sv_end * seen_from(sv, ray_x, ray_y)[0]
            # Not a car alongside. A photodiode that faces away is hidden by its own car.
            count += 2 * (depth_m > 0)
    distance_m, cos_emission, cos_incidence = real[0][:count], real[1][:count], real[2][:count]
    for ray in range(count):  # apart, where the roots and quotients vectorise
        distance_m[ray] = length_m = math.sqrt(distance_m[ray])
        cos_emission[ray] /= length_m
        cos_incidence[ray] = max(cos_incidence[ray], 0.0) / length_m
    return Rays(
        whole[0][:count],
        whole[1][:count],
        whole[2][:count],
        distance_m,
        cos_emission,
        cos_incidence,
    )


@kernel
def ray_gains(rays: Rays, optics: Optics) -> np.ndarray:
    """The gain of each ray. Both built-in patterns are a level × cos(θ)^order × exp(-depth)."""
    extinction_per_m, zeta, epsilon, headlamp_order, taillight_order, aperture_m, _ = optics
    gains, depths = np.empty(len(rays.tv), np.float64), np.zeros(len(rays.tv), np.float64)
    for i in range(len(gains) if extinction_per_m else 0):
        is_beam, distance_m = (rays.is_headlamp[i] > 0) & (headlamp_order == 0), rays.distance_m[i]
        scattering = exp(epsilon / 2 * log(aperture_m / (zeta * distance_m)))
        depths[i] = extinction_per_m * distance_m * (scattering if is_beam else 1.0)
    for i in range(len(gains)):
        order = headlamp_order if rays.is_headlamp[i] else taillight_order
        level, width = (order + 1) / 8 * rays.cos_incidence[i], aperture_m / rays.distance_m[i]
        if order == 0:
            level, order = 1 / (zeta * zeta), 2 / epsilon
        gains[i] = level * width * width * exp(order * log(rays.cos_emission[i]) - depths[i])
    return gains


@kernel
def write_photodiode_gains(squares: np.ndarray, rays: Rays, gains: np.ndarray) -> None:
    """Fill all pairs' h², (U, 2V, 1). Light is flat in frequency, so it has one layer."""
    for i in range(squares.size):
        squares.flat[i] = 0
    for i in range(0, len(gains), 2):
        squares[rays.tv[i], rays.photodiode[i], 0] = bumper_gain(gains[i], gains[i + 1])
