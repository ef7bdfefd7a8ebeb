"""All gains of one slot, from the built-in models or from a user's Python functions."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..kernels import kernel
from ..kernels.streams import FADING, SHADOWING, stream_key
from ..scenario import Scenario
from .geometry import make_bodies
from .highway import Highway, highway_gains
from .rf import Radio, distances_m, fading_keys, loss_to_gain, write_faded_gains, write_path_gains
from .vlc import Optics, ray_gains, trace_rays, write_photodiode_gains


class Gains(NamedTuple):
    """Power gains as (subchannel, receiver, TV): `vlc` is (1, 2V, U) and `rf` is (L, V, U).

    Kernels take them transposed, with each TV's gains in one piece.
    """

    vlc: np.ndarray
    rf: np.ndarray


class Channel(NamedTuple):
    """The constants of both channels; `ring_m` is infinite on an open road."""

    optics: Optics
    radio: Radio
    ring_m: float


@kernel
def builtin_gains(
    out: Gains,
    poses: np.ndarray,
    tvs: np.ndarray,
    svs: np.ndarray,
    channel: Channel,
    fading_key: np.uint64,
) -> None:
    """Fill the transposed `out`, under the built-in lamps and the log-distance path loss."""
    (optics, radio, ring_m), bodies = channel, make_bodies(poses)
    rays = trace_rays(bodies, tvs, svs, ring_m, optics)
    write_photodiode_gains(out.vlc, rays, ray_gains(rays, optics))
    _fade(out.rf, _log_distance_gains(bodies, tvs, svs, ring_m, radio), fading_key)


@kernel
def _log_distance_gains(
    bodies: np.ndarray, tvs: np.ndarray, svs: np.ndarray, ring_m: float, radio: Radio
) -> np.ndarray:
    distances = distances_m(bodies, tvs, svs, ring_m)
    means = np.empty(distances.shape, np.float32)
    for u in range(len(tvs)):
        write_path_gains(means[u], distances[u], radio)
    return means


@kernel
def _fade(gains: np.ndarray, means: np.ndarray, key: np.uint64) -> None:
    keys = fading_keys(key, *gains.shape)
    for u in range(len(gains)):
        write_faded_gains(gains[u], means[u], keys, u)


def has_custom_model(scenario: Scenario) -> bool:
    """Whether a channel model is a Python function, which no kernel can call."""
    return any(
        map(callable, (scenario.rf_model, scenario.headlamp_model, scenario.taillight_model))
    )


def scenario_gains(
    scenario: Scenario,
    poses: np.ndarray,
    tvs: np.ndarray,
    svs: np.ndarray,
    channel: Channel,
    shadows: np.ndarray,
    episode_key: np.uint64,
    slot_index: int,
) -> Gains:
    """The gains from the seats `tvs` to the seats `svs`, under any of the scenario's models."""
    road = make_bodies(poses), tvs, svs, channel.ring_m
    rays = trace_rays(*road, channel.optics)
    lamp_gains = ray_gains(rays, channel.optics)
    for name, is_headlamp in (("headlamp_model", True), ("taillight_model", False)):
        if callable(pattern := getattr(scenario, name)):
            lamps = rays.is_headlamp == is_headlamp
            angles = np.arccos(np.minimum([rays.cos_emission, rays.cos_incidence], 1))[:, lamps]
            lamp_gains[lamps] = _apply(name, pattern, rays.distance_m[lamps], *angles)
    fading, shadowing = (
        np.uint64(stream_key(episode_key, purpose, slot_index)) for purpose in (FADING, SHADOWING)
    )
    if callable(scenario.rf_model):
        means = custom_path_gains(scenario.rf_model, distances_m(*road))
    elif channel.radio.is_3gpp:
        means = highway_gains(*road, Highway.of(scenario), shadows, shadowing)
    else:
        means = _log_distance_gains(*road, channel.radio)
    vlc = np.empty((len(tvs), 2 * len(svs), 1), np.float32)
    rf = np.empty((len(tvs), len(svs), channel.radio.subchannels), np.float32)
    write_photodiode_gains(vlc, rays, lamp_gains)
    _fade(rf, means, fading)
    return Gains(vlc.T, rf.T)


def custom_path_gains(rf_model: Callable[..., Any], distances: np.ndarray) -> np.ndarray:
    """The power gains before fading under a user's path loss."""
    losses_db = _apply("rf_model", rf_model, distances)
    return np.asarray(loss_to_gain.py_func(losses_db), np.float32)  # type: ignore[attr-defined]


def _apply(name: str, model: Callable[..., Any], *arguments: np.ndarray) -> np.ndarray:
    """Call a user's model on one number at a time, so that `math` and `if` work in it."""
    values = np.vectorize(model, otypes=[float])(*arguments)
    if (wrong := np.flatnonzero(~(values >= 0))).size:
        call = ", ".join(f"{argument.flat[wrong[0]]:g}" for argument in arguments)
        meaning = "a path loss in dB" if name == "rf_model" else "a gain"
        raise InputError(
            f"{name}({call}) gave {values.flat[wrong[0]]:g}; "
            f"it must return {meaning} of at least 0."
        )
    return values
