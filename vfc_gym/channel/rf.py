"""Radio power gains: a mean per pair, times Rayleigh fading per subchannel."""

import math
from typing import NamedTuple

import numpy as np

from ..jit import kernel
from ..scenario import Scenario
from ..streams import exponential
from .geometry import body_at, centre_offset_m, columns

_SPEED_OF_LIGHT_MPS = 299_792_458.0
_LEAST_DISTANCE_M = 1.0


class Radio(NamedTuple):
    """The constants of the radio channel."""

    is_3gpp: bool
    carrier_hz: float
    path_loss_exponent: float
    subchannels: int

    @classmethod
    def of(cls, scenario: Scenario) -> "Radio":
        return cls(
            scenario.rf_model == "3gpp_highway",
            scenario.rf_carrier_hz,
            scenario.rf_path_loss_exponent,
            scenario.rf_subchannels,
        )


@kernel
def distances_m(bodies: np.ndarray, tvs: np.ndarray, svs: np.ndarray, ring_m: float) -> np.ndarray:
    """Between centres, at least 1 m. Shape (V, U)."""
    distances, senders = np.empty((len(svs), len(tvs))), columns(bodies, tvs)
    for v in range(len(svs)):
        sv = body_at(bodies, svs[v])
        for u in range(len(tvs)):
            x_m, y_m = centre_offset_m(body_at(senders, u), sv, ring_m)
            distances[v, u] = max(_LEAST_DISTANCE_M, math.sqrt(x_m * x_m + y_m * y_m))
    return distances


@kernel
def loss_to_gain(loss_db: float) -> float:
    """A loss in dB as a power gain."""
    return 10.0 ** (loss_db / -10)


@kernel
def log_distance_gains(distances: np.ndarray, radio: Radio) -> np.ndarray:
    """Power gains before fading, (V, U): free space up to 1 m, and then a power law."""
    gains = np.empty(distances.shape, np.float32)
    gain_at_1_m = (_SPEED_OF_LIGHT_MPS / (4 * math.pi * radio.carrier_hz)) ** 2
    for pair in range(distances.size):
        if radio.path_loss_exponent == 3:  # the default; a general power is 10 × slower
            gains.flat[pair] = gain_at_1_m / distances.flat[pair] ** 3
        else:
            gains.flat[pair] = gain_at_1_m / distances.flat[pair] ** radio.path_loss_exponent
    return gains


@kernel
def faded_gains(means: np.ndarray, subchannels: int, key: np.uint64) -> np.ndarray:
    """The paper's |g|², (L, V, U): each mean times a fresh Exp(1) draw per subchannel."""
    gains = np.empty((subchannels, means.shape[0], means.shape[1]), np.float32)
    flat_gains, flat_means = gains.flat, means.flat
    for subchannel in range(subchannels):
        first = subchannel * means.size
        for pair in range(means.size):
            flat_gains[first + pair] = flat_means[pair] * exponential(key, first + pair)
    return gains
