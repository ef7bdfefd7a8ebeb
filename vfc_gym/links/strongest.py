"""The links of the paper's rule: each subchannel goes to the receiver with the strongest gain."""

import numpy as np

from ..channel.gains import Channel, Gains
from ..channel.geometry import body_at, columns, make_bodies
from ..channel.rf import fading_keys, write_distances, write_faded_gains, write_path_gains
from ..channel.vlc import bumper_gain, ray_gains, trace_rays
from ..kernels import Records, kernel
from .places import connect
from .rates import Media, hear, silence, strongest_reception


@kernel
def connect_strongest(
    places: Records,
    poses: Records,
    tvs: np.ndarray,
    svs: np.ndarray,
    channel: Channel,
    media: Media,
    fading_key: np.uint64,
) -> None:
    """Fill `places`, (N, P), under the built-in lamps and the log-distance path loss.

    Each TV's gains are taken in as they are drawn, so no table of all pairs is ever held.
    """
    (optics, radio, ring_m), bodies = channel, make_bodies(poses)
    rays = trace_rays(bodies, tvs, svs, ring_m, optics)
    lamp_gains, vlc = ray_gains(rays, optics), silence(len(tvs), 2 * len(svs), np.int64(1))
    gain = np.empty((1, 1), np.float32)
    for i in range(0, len(lamp_gains), 2):
        gain[0, 0] = bumper_gain(lamp_gains[i], lamp_gains[i + 1])
        hear(vlc, rays.tv[i], rays.photodiode[i], gain)

    receivers, rf = columns(bodies, svs), silence(len(tvs), len(svs), radio.subchannels)
    keys = fading_keys(fading_key, len(tvs), len(svs), radio.subchannels)
    distances, means = np.empty(len(svs), np.float64), np.empty(len(svs), np.float32)
    gains = np.empty(keys.shape, np.float32)
    for u in range(len(tvs)):
        write_distances(distances, body_at(bodies, tvs[u]), receivers, ring_m)
        write_path_gains(means, distances, radio)
        write_faded_gains(gains, means, keys, u)
        hear(rf, u, np.int64(0), gains)
    connect(places, tvs, svs, vlc, rf, media)


@kernel
def connect_by_gains(
    places: Records, tvs: np.ndarray, svs: np.ndarray, gains: Gains, media: Media
) -> None:
    """As `connect_strongest`, from the transposed gains of any model."""
    connect(places, tvs, svs, strongest_reception(gains.vlc), strongest_reception(gains.rf), media)
