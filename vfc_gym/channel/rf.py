"""Radio power gains: a mean per pair, times Rayleigh fading per subchannel."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels import inline_kernel, kernel, loop_kernel
from ..kernels.streams import skipped, to_exponential, top_bits
from ..scenario import Scenario
from .geometry import Body, body_at, centre_offset_m, columns

_SPEED_OF_LIGHT_MPS = 299_792_458.0
_LEAST_DISTANCE_M = 1.0


class Radio(NamedTuple):
    """The constants of the radio channel."""

    is_3gpp: bool
    carrier_hz: float
    gain_at_1_m: float
    path_loss_exponent: float
    subchannels: int

    @classmethod
    def of(cls, scenario: Scenario) -> "Radio":
        return cls(
            scenario.rf_model == "3gpp_highway",
            scenario.rf_carrier_hz,
            (_SPEED_OF_LIGHT_MPS / (4 * math.pi * scenario.rf_carrier_hz)) ** 2,
            scenario.rf_path_loss_exponent,
            scenario.rf_subchannels,
        )


@inline_kernel
def distance_m(tv: Body, sv: Body, ring_m: float) -> float:
    """Between centres, at least 1 m."""
    x_m, y_m = centre_offset_m(tv, sv, ring_m)
    return max(_LEAST_DISTANCE_M, math.sqrt(x_m * x_m + y_m * y_m))


@loop_kernel
def write_distances(distances: np.ndarray, tv: Body, receivers: np.ndarray, ring_m: float) -> None:
    """Fill `distances`, (V,), with those from one TV to a table of bodies."""
    for v in range(len(distances)):
        distances[v] = distance_m(tv, body_at(receivers, v), ring_m)


@kernel
def distances_m(bodies: np.ndarray, tvs: np.ndarray, svs: np.ndarray, ring_m: float) -> np.ndarray:
    """Of all pairs, (U, V)."""
    distances, receivers = np.empty((len(tvs), len(svs)), np.float64), columns(bodies, svs)
    for u in range(len(tvs)):
        write_distances(distances[u], body_at(bodies, tvs[u]), receivers, ring_m)
    return distances


@kernel
def loss_to_gain(loss_db: float) -> float:
    """A loss in dB as a power gain."""
    return 10.0 ** (loss_db / -10)


@loop_kernel
def write_path_gains(gains: np.ndarray, distances: np.ndarray, radio: Radio) -> None:
    """Fill `gains` with those before fading: free space up to 1 m, and then a power law."""
    if radio.path_loss_exponent == 3:  # the default; a general power is 10 × slower
        for i in range(len(gains)):
            gains[i] = radio.gain_at_1_m / (distances[i] * distances[i] * distances[i])
    else:
        for i in range(len(gains)):
            gains[i] = radio.gain_at_1_m / distances[i] ** radio.path_loss_exponent


@kernel
def fading_keys(key: np.uint64, num_tvs: int, num_svs: int, subchannels: int) -> np.ndarray:
    """A slot's stream, cut into one for each SV and subchannel, (V, L). TV u takes draw u."""
    keys = np.empty((num_svs, subchannels), np.uint64)
    for v in range(num_svs):
        for subchannel in range(subchannels):
            keys[v, subchannel] = skipped(key, (subchannel * num_svs + v) * num_tvs)
    return keys


@loop_kernel
def write_faded_gains(gains: np.ndarray, means: np.ndarray, keys: np.ndarray, u: int) -> None:
    """Fill `gains`, (V, L), with the paper's |g|² from TV u: each mean times an Exp(1) draw."""
    flat_gains, flat_keys = gains.flat, keys.flat
    # In one loop, the 64-bit hash would hold the logarithm to half of a vector's width.
    for i in range(keys.size):
        flat_gains[i] = top_bits(flat_keys[i], u)
    for i in range(keys.size):
        flat_gains[i] = to_exponential(flat_gains[i])
    for v in range(len(means)):
        mean = means[v]
        for subchannel in range(gains.shape[1]):
            gains[v, subchannel] *= mean
