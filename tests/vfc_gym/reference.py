"""The model's equations, written for reading and not for speed. No kernel is used here.

A point or a direction in the plane is a complex number.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

WEATHER = {  # c, ζ, ε
    "clear": (0, 0.1585, 0.0175),
    "rain": (0, 0.1598, 0.0174),
    "moderate_fog": (0.00782, 0.1600, 0.0172),
    "thick_fog": (0.01565, 0.1550, 0.0170),
}
REAR, FRONT = -1, 1


def splitmix64(seed, index):
    z = (int(seed) + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def exponentials(key, shape):
    bits = [splitmix64(key, i) >> 41 for i in range(math.prod(shape))]
    return -np.log((np.reshape(bits, shape) + 0.5) / 2**23)


def normal_pairs(key, shape):
    bits = [splitmix64(key, i) >> 11 for i in range(2 * math.prod(shape))]
    first, second = np.moveaxis(np.reshape(bits, (*shape, 2)) / 2**53, -1, 0)
    points = np.sqrt(-2 * np.log(1 - first)) * np.exp(2j * np.pi * second)
    return points.real, points.imag


@dataclass(frozen=True)
class Car:
    centre: complex
    heading: complex
    length: float
    width: float

    def bumper(self, end):
        return self.centre + end * self.heading * self.length / 2

    def is_crossed_by(self, start, stop):
        """Clip the segment to the car's length and then to its width; is anything left?"""
        start, stop = (start - self.centre) / self.heading, (stop - self.centre) / self.heading
        enters, leaves = 0, 1
        for a, b, size in (start.real, stop.real, self.length), (start.imag, stop.imag, self.width):
            if a != b:
                times = (-size / 2 - a) / (b - a), (size / 2 - a) / (b - a)
                enters, leaves = max(enters, min(times)), min(leaves, max(times))
            elif abs(a) >= size / 2:
                return False
        return enters < leaves


def cars_around(poses, seat, ring_m):
    """Every car by its seat. A ring is cut open opposite `seat`."""
    cars = {}
    for other, (x, y, heading, length, width) in enumerate(poses.tolist()):
        if math.isfinite(ring_m):
            x -= ring_m * round((x - poses[seat]["x_m"]) / ring_m)
        if length > 0:
            cars[other] = Car(complex(x, y), complex(np.exp(1j * heading)), length, width)
    return cars


def is_blocked(cars, own_seats, start, stop, ring_m):
    laps_m = (-ring_m, 0, ring_m) if ring_m < 50 else (0,)  # one car may stand at both ends
    return any(
        (replace(car, centre=car.centre + lap_m) if lap_m else car).is_crossed_by(start, stop)
        for seat, car in cars.items()
        for lap_m in laps_m
        if seat not in own_seats
    )


def lamp_gain(scenario, end, distance, cos_emission, cos_incidence):
    c, zeta, epsilon = WEATHER[scenario.weather]
    diameter = scenario.photodiode_diameter_m
    if end == FRONT and scenario.headlamp_model == "beam":
        beam = (diameter * cos_emission ** (1 / epsilon) / (zeta * distance)) ** 2
        return beam * math.exp(-c * distance * (diameter / (zeta * distance)) ** (epsilon / 2))
    order = math.log(0.5) / math.log(math.cos(math.radians(scenario.taillight_half_angle_deg)))
    order = 24 if end == FRONT else order
    on_axis = (order + 1) * diameter**2 / (8 * distance**2)
    return on_axis * cos_emission**order * max(0, cos_incidence) * math.exp(-c * distance)


def cosine(a, b):
    return (a / b).real / abs(a / b)


def vlc_gains(scenario, poses, tvs, svs, ring_m):
    """h, (V, 2, U): at each SV's rear and front photodiode."""
    h = np.zeros((len(svs), 2, len(tvs)))
    for u, tv_seat in enumerate(tvs):
        cars = cars_around(poses, tv_seat, ring_m)
        for (v, sv_seat), tv_end, sv_end in itertools.product(
            enumerate(svs), (REAR, FRONT), (REAR, FRONT)
        ):
            tv, sv = cars[tv_seat], cars[sv_seat]
            middle, photodiode = tv.bumper(tv_end), sv.bumper(sv_end)
            axis, normal = tv_end * tv.heading, sv_end * sv.heading
            if cosine(photodiode - middle, axis) <= 0 or cosine(middle - photodiode, normal) <= 0:
                continue
            if is_blocked(cars, (tv_seat, sv_seat), middle, photodiode, ring_m):
                continue
            for side in (-1j, 1j):
                ray = photodiode - (middle + side * tv.heading * scenario.lamp_spacing_m / 2)
                gain = lamp_gain(
                    scenario, tv_end, abs(ray), cosine(ray, axis), cosine(-ray, normal)
                )
                h[v, int(sv_end == FRONT), u] += min(1, gain) / 2
    return h


def rf_gains(scenario, poses, tvs, svs, ring_m, fading_key, shadowing_key):
    """|g|², (L, V, U)."""
    loss_db = np.zeros((len(svs), len(tvs)))
    shadowing, blockage = normal_pairs(shadowing_key, loss_db.shape)
    blockage_db = {"roof": (5, 4), "below_roof": (9, 4.5)}.get(scenario.rf_antenna_height)
    for u, tv_seat in enumerate(tvs):
        cars = cars_around(poses, tv_seat, ring_m)
        for v, sv_seat in enumerate(svs):
            start, stop = cars[tv_seat].centre, cars[sv_seat].centre
            decades = math.log10(max(1, abs(stop - start)))
            if scenario.rf_model == "log_distance":
                at_1_m = 20 * math.log10(4 * math.pi * scenario.rf_carrier_hz / 299_792_458)
                loss_db[v, u] = at_1_m + 10 * scenario.rf_path_loss_exponent * decades
                continue
            loss_db[v, u] = 32.4 + 20 * decades + 20 * math.log10(scenario.rf_carrier_hz / 1e9)
            loss_db[v, u] += scenario.rf_shadowing_db * shadowing[v, u]
            if is_blocked(cars, (tv_seat, sv_seat), start, stop, ring_m) and blockage_db:
                mean_db = blockage_db[0] + max(0, 15 * decades - 41)
                loss_db[v, u] += max(0, mean_db + blockage_db[1] * blockage[v, u])
    fading = exponentials(fading_key, (scenario.rf_subchannels, *loss_db.shape))
    return 10 ** (-loss_db / 10) * fading


def strongest_sinr(received_w, noise_w):
    """Each TV's SINR at its strongest receiver and 0 elsewhere, (receivers, U)."""
    sinr = np.zeros(received_w.shape)
    for u in range(received_w.shape[1]):
        receiver = received_w[:, u].argmax()
        interference_w = np.delete(received_w[receiver], u).sum()
        sinr[receiver, u] = received_w[receiver, u] / (interference_w + noise_w)
    return sinr


def link_rates(scenario, h, g2):
    """R and S, (V, U) each."""
    num_svs, _, num_tvs = h.shape
    noise_w = scenario.vlc_noise_a2_per_hz * scenario.vlc_bandwidth_hz
    sinr = strongest_sinr(h.reshape(-1, num_tvs) ** 2 * scenario.vlc_power_w, noise_w)
    subchannel = scenario.vlc_bandwidth_hz / 2 * np.log2(1 + math.e / (2 * math.pi) * sinr)
    vlc = scenario.vlc_subchannels * subchannel.reshape(num_svs, 2, num_tvs).sum(axis=1)
    noise_w = scenario.rf_noise_w_per_hz * scenario.rf_bandwidth_hz
    rf = sum(
        scenario.rf_bandwidth_hz * np.log2(1 + strongest_sinr(g * scenario.rf_power_w, noise_w))
        for g in g2
    )
    vlc, rf = vlc * (scenario.links != "rf"), rf * (scenario.links != "vlc")
    is_link = vlc + rf >= scenario.min_link_rate_bps
    return vlc * is_link, rf * is_link


def branch_delays(slot, decision):
    """T + Z, (V + 1, U); the last row is local."""
    m, f = decision.partition, decision.allocation
    cycles = slot.task_bits * slot.cycles_per_bit
    with np.errstate(divide="ignore", invalid="ignore"):
        sending = m[:-1] * slot.task_bits / (slot.vlc_rate_bps + slot.rf_rate_bps)
        computing = m[:-1] * cycles / (f * slot.sv_cpu_hz[:, None])
    offloading = np.where(m[:-1] > 0, sending + computing, 0)
    return np.vstack([offloading, m[-1] * cycles / slot.tv_cpu_hz])
