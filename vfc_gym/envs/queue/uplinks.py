"""From each car to its nearest server: the scenario's path loss, fading and no interference."""

import math

import numpy as np

from ...channel.geometry import shorter_offset_m
from ...channel.highway import highway_loss_db
from ...channel.rf import Radio, loss_to_gain, write_path_gains
from ...intrinsics import empty, zeros
from ...jit import kernel
from ...links.rates import Medium, subchannel_rate_bps
from ...streams import FADING, exponential, random_bits, stream_key
from .scenario import QueueScenario

_UPLINK_STREAM = -2  # of a slot's fading key, whose own draws count up from 0


def uplink_medium(scenario: QueueScenario) -> Medium:
    """One server's band."""
    bandwidth_hz = scenario.uplink_bandwidth_hz
    noise_gain = scenario.rf_noise_w_per_hz * bandwidth_hz / scenario.rf_power_w
    return Medium(bandwidth_hz, 1.0, noise_gain, subchannels=1, receivers_per_sv=1)


@kernel
def nearest_servers(
    poses: np.ndarray, servers_m: np.ndarray, ring_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each seat's server, (N,), and its distance of at least 1 m, (N,)."""
    nearest, distances_m = zeros(len(poses), np.int64), empty(len(poses), np.float64)
    for seat in range(len(poses)):
        least_m2 = math.inf
        for server in range(len(servers_m)):
            x_m = shorter_offset_m(servers_m[server, 0] - poses[seat].x_m, ring_m)
            y_m = servers_m[server, 1] - poses[seat].y_m
            if x_m * x_m + y_m * y_m < least_m2:
                nearest[seat], least_m2 = server, x_m * x_m + y_m * y_m
        distances_m[seat] = max(1.0, math.sqrt(least_m2))
    return nearest, distances_m


@kernel
def path_gains(distances_m: np.ndarray, radio: Radio) -> np.ndarray:
    """Of the built-in models, before fading. A server is mounted high, so in line of sight."""
    gains = empty(len(distances_m), np.float32)
    write_path_gains(gains, distances_m, radio)
    if radio.is_3gpp:
        for seat in range(len(gains)):
            gains[seat] = loss_to_gain(highway_loss_db(distances_m[seat], radio.carrier_hz))
    return gains


@kernel
def write_uplinks(
    link_target: np.ndarray,
    link_rate_bps: np.ndarray,
    poses: np.ndarray,
    nearest: np.ndarray,
    gains: np.ndarray,
    medium: Medium,
    episode_key: np.uint64,
    slot_index: int,
) -> None:
    """Fill the last place of each car, given its server and its path gain, (N,)."""
    key = random_bits(stream_key(episode_key, FADING, slot_index), np.int64(_UPLINK_STREAM))
    for seat in range(len(poses)):
        gain = float(gains[seat]) * exponential(key, seat) * (poses[seat].length_m > 0)
        rate_bps = subchannel_rate_bps(medium, gain, 0.0)
        link_target[seat, -1] = len(poses) + nearest[seat] if rate_bps > 0 else -1
        link_rate_bps[seat, -1] = rate_bps
