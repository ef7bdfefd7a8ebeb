"""Subchannel assignment and the paper's two rate equations.

A receiver is an SV by radio, and by light one of its two photodiodes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels import Index, inline_kernel, kernel, loop_kernel
from ..kernels.elementary import log
from ..scenario import Scenario

SILENT = -1  # a subchannel that is not used, and so does not interfere
_FEW_RECEIVERS = 128


class Medium(NamedTuple):
    """The constants of one rate equation: rate = bandwidth · log2(1 + factor · SINR)."""

    bandwidth_hz: float  # effective, per subchannel; 0 switches the medium off
    sinr_factor: float
    noise_gain: float  # the noise power, as the gain that would deliver as much
    subchannels: int
    receivers_per_sv: int


class Media(NamedTuple):
    """Both media, and the least rate that counts as a link."""

    vlc: Medium
    rf: Medium
    min_link_rate_bps: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Media":
        vlc = Medium(
            bandwidth_hz=scenario.vlc_bandwidth_hz / 2 * (scenario.links != "rf"),
            sinr_factor=math.e / (2 * math.pi),
            noise_gain=scenario.vlc_noise_a2_per_hz
            * scenario.vlc_bandwidth_hz
            / scenario.vlc_power_w,
            subchannels=scenario.vlc_subchannels,
            receivers_per_sv=2,
        )
        rf = Medium(
            bandwidth_hz=scenario.rf_bandwidth_hz * (scenario.links != "vlc"),
            sinr_factor=1.0,
            noise_gain=scenario.rf_noise_w_per_hz * scenario.rf_bandwidth_hz / scenario.rf_power_w,
            subchannels=scenario.rf_subchannels,
            receivers_per_sv=1,
        )
        return cls(vlc, rf, scenario.min_link_rate_bps)


class Reception(NamedTuple):
    """One medium in one slot: what R receivers hear, and whom U TVs send to, on each layer.

    A layer is a subchannel, or where there is only one it stands for them all. A receiver's
    loudest TV is kept out of its sum, which would otherwise swallow the interference.
    """

    loudest: np.ndarray  # (R, layers) a gain
    rest: np.ndarray  # (R, layers) the sum of all other gains
    target: np.ndarray  # (U, layers) a receiver, or `SILENT`
    gain: np.ndarray  # (U, layers) the gain to it


class Carriers(NamedTuple):
    """Where each TV's layers of one medium lead, and what they carry."""

    sv: np.ndarray  # (U, layers) or `SILENT`
    rate_bps: np.ndarray  # (U, layers)


@inline_kernel
def subchannel_rate_bps(medium: Medium, gain: float, interference_gain: float) -> float:
    """The rate of one subchannel, given the summed gains of the TVs that interfere."""
    sinr = gain / (interference_gain + medium.noise_gain)
    return medium.bandwidth_hz / math.log(2) * log(1 + medium.sinr_factor * sinr)


@kernel
def silence(num_tvs: int, receivers: int, layers: Index) -> Reception:
    """The reception before any TV sends."""
    gains = np.zeros((2 * receivers + num_tvs, layers), np.float32)
    target = np.empty((num_tvs, layers), np.int32)
    for i in range(target.size):
        target.flat[i] = SILENT
    return Reception(
        gains[:receivers], gains[receivers : 2 * receivers], target, gains[2 * receivers :]
    )


@inline_kernel
def _join(gain: np.float32, loudest: np.float32, rest: np.float32) -> tuple[np.float32, np.float32]:
    """A receiver's `loudest` and `rest`, with one more gain."""
    return max(gain, loudest), rest + min(gain, loudest)


@loop_kernel
def hear(reception: Reception, u: int, first: Index, gains: np.ndarray) -> None:
    """Take in one TV's `gains`, (receivers, layers), to the receivers from `first` on.

    This is the paper's rule: each layer goes to the receiver with the strongest gain on it. Ties
    go to the first, and a layer whose float32 gains are all 0 stays `SILENT`.
    """
    loudest, rest, target, best = reception
    flat_loudest, flat_rest, flat_gains = loudest.flat, rest.flat, gains.flat
    for i in range(gains.size):  # flat, since a loop over a few layers would not vectorise
        at = np.uint64(first * gains.shape[1] + i)
        flat_loudest[at], flat_rest[at] = _join(flat_gains[i], flat_loudest[at], flat_rest[at])
    # Among few receivers the lead changes hands too often for a branch to be guessed right.
    few = gains.shape[1] * (len(gains) <= _FEW_RECEIVERS)
    for layer in range(few):
        leader, most = target[u, layer], best[u, layer]
        for row in range(len(gains)):
            gain = gains[row, layer]
            leader = np.int32(first + row) if gain > most else leader
            most = max(gain, most)
        target[u, layer], best[u, layer] = leader, most
    for layer in range(few, gains.shape[1]):
        most = best[u, layer]
        for row in range(len(gains)):
            if gains[row, layer] > most:
                target[u, layer], most = first + row, gains[row, layer]
        best[u, layer] = most


@kernel
def strongest_reception(gains: np.ndarray) -> Reception:
    """That of the paper's rule, from all gains of a medium, (U, R, layers)."""
    reception = silence(*gains.shape)
    for u in range(len(gains)):
        hear(reception, u, np.int64(0), gains[u])
    return reception


@loop_kernel
def _send(reception: Reception, u: int, gains: np.ndarray) -> None:
    (loudest, rest, target, own), is_flat = reception, gains.shape[1] == 1
    for receiver in range(len(gains)):
        flat_gain = gains[receiver, 0]
        for layer in range(target.shape[1]):
            gain, at = flat_gain if is_flat else gains[receiver, layer], (receiver, layer)
            gain *= np.float32(target[u, layer] != SILENT)
            loudest[at], rest[at] = _join(gain, loudest[at], rest[at])
    for layer in range(target.shape[1]):
        if target[u, layer] != SILENT:
            own[u, layer] = gains[target[u, layer], 0 if is_flat else layer]


@kernel
def assigned_reception(gains: np.ndarray, targets: np.ndarray) -> Reception:
    """That of `targets`, (U, subchannels), from all gains of a medium, (U, R, layers)."""
    reception = silence(len(gains), gains.shape[1], targets.shape[1])
    for u in range(len(gains)):
        for layer in range(targets.shape[1]):
            reception.target[u, layer] = targets[u, layer]
        _send(reception, u, gains[u])
    return reception


@kernel
def carriers_of(reception: Reception, medium: Medium) -> Carriers:
    """Apply the rate equation."""
    loudest, rest, target, gain = reception
    (num_tvs, layers), is_paired = target.shape, medium.receivers_per_sv == 2
    sv, rate_bps = np.empty(target.shape, np.int32), np.empty(target.shape, np.float64)
    for u in range(num_tvs):
        for layer in range(layers):
            receiver, interference = target[u, layer], 0.0
            if receiver != SILENT:
                louder = np.float64(loudest[receiver, layer]) - gain[u, layer]
                interference = louder + rest[receiver, layer]
            sv[u, layer], rate_bps[u, layer] = receiver >> is_paired, interference
    flat_bps, flat_gains, copies = rate_bps.flat, gain.flat, medium.subchannels // layers
    for i in range(target.size):
        # Sums of a few float32 are exact, so a link's rate is the same however it is added up.
        flat_bps[i] = copies * np.float32(subchannel_rate_bps(medium, flat_gains[i], flat_bps[i]))
    return Carriers(sv, rate_bps)
