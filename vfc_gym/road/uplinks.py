"""From each car to its nearest servers: the scenario's path loss, fading and no interference."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..channel.gains import Channel, custom_path_gains
from ..channel.geometry import shorter_offset_m
from ..channel.highway import highway_loss_db
from ..channel.rf import loss_to_gain, write_path_gains
from ..kernels import Records, fixed_types, kernel
from ..kernels.streams import FADING, exponential, random_bits, stream_key
from ..links.rates import Medium, subchannel_rate_bps

# The gain includes fading, and is 0 for an empty seat.
UPLINK = np.dtype([("server", "i8"), ("gain", "f8")])

_UPLINK_STREAM = -2  # of a slot's fading key, whose own draws count up from 0


def uplink_medium(scenario: Any, power_w: float) -> Medium:
    """One server's band, for a car that sends with `power_w`."""
    bandwidth_hz = scenario.uplink_bandwidth_hz
    noise_gain = scenario.rf_noise_w_per_hz * bandwidth_hz / power_w
    return Medium(bandwidth_hz, 1.0, noise_gain, subchannels=1, receivers_per_sv=1)


@kernel
def uplink_rates_bps(uplinks: Records, band: Medium) -> np.ndarray:
    """The rates of one road's `uplinks`, (N, K), if each had its server's band to itself."""
    rates_bps = np.empty(uplinks.shape)
    for seat in range(uplinks.shape[0]):
        for rank in range(uplinks.shape[1]):
            rates_bps[seat, rank] = subchannel_rate_bps(band, uplinks[seat, rank].gain, 0.0)
    return rates_bps


@fixed_types
@kernel
def draw_uplinks(
    envs: np.ndarray,
    uplinks: Records,
    poses: Records,
    clocks: Records,
    servers_m: np.ndarray,
    channel: Channel,
) -> None:
    """Fill `uplinks`, (B, N, K). A server is mounted high, so it is in line of sight."""
    radio, gains = channel.radio, np.empty(uplinks[0].size, np.float32)
    for env in envs:
        distances_m = _find_nearest(uplinks[env], poses[env], servers_m, channel.ring_m)
        write_path_gains(gains, distances_m, radio)
        if radio.is_3gpp:
            for i in range(len(gains)):
                gains[i] = loss_to_gain(highway_loss_db(distances_m[i], radio.carrier_hz))
        _fade(uplinks[env], poses[env], gains, clocks[env].episode_key, clocks[env].slot_index)


def draw_custom_uplinks(
    envs: np.ndarray,
    uplinks: Records,
    poses: Records,
    clocks: Records,
    servers_m: np.ndarray,
    channel: Channel,
    rf_model: Callable[..., float],
) -> None:
    """As `draw_uplinks`, under a user's path loss."""
    for env in envs:
        distances_m = _find_nearest(uplinks[env], poses[env], servers_m, channel.ring_m)
        _fade(uplinks[env], poses[env], custom_path_gains(rf_model, distances_m), *clocks[env])


@kernel
def _find_nearest(
    uplinks: Records, poses: Records, servers_m: np.ndarray, ring_m: float
) -> np.ndarray:
    """Name each uplink's server, and return their distances of at least 1 m, (K · N,) by rank."""
    seats, ranks = uplinks.shape
    distances_m, squares_m2 = np.empty(ranks * seats), np.empty(len(servers_m))
    for seat in range(seats):
        for server in range(len(servers_m)):
            x_m = shorter_offset_m(servers_m[server, 0] - poses[seat].x_m, ring_m)
            y_m = servers_m[server, 1] - poses[seat].y_m
            squares_m2[server] = x_m * x_m + y_m * y_m
        for rank in range(ranks):
            nearest = 0
            for server in range(1, len(servers_m)):
                if squares_m2[server] < squares_m2[nearest]:
                    nearest = server
            uplinks[seat, rank].server = nearest
            distances_m[rank * seats + seat] = max(1.0, math.sqrt(squares_m2[nearest]))
            squares_m2[nearest] = math.inf
    return distances_m


@kernel
def _fade(
    uplinks: Records, poses: Records, gains: np.ndarray, episode_key: np.uint64, slot_index: int
) -> None:
    key = random_bits(stream_key(episode_key, FADING, slot_index), np.int64(_UPLINK_STREAM))
    seats, ranks = uplinks.shape
    for rank in range(ranks):
        for seat in range(seats):
            i, is_taken = rank * seats + seat, poses[seat].length_m > 0
            uplinks[seat, rank].gain = float(gains[i]) * exponential(key, i) * is_taken
