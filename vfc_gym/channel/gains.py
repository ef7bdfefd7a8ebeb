"""All gains of one slot, from the built-in models or from a user's Python functions."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..jit import kernel
from ..scenario import Scenario
from ..streams import FADING, SHADOWING, stream_key
from .geometry import make_bodies
from .highway import Highway, highway_gains
from .rf import Radio, distances_m, faded_gains, log_distance_gains, loss_to_gain
from .vlc import Optics, photodiode_gains, ray_gains, trace_rays


class Gains(NamedTuple):
    """Power gains as (subchannel, receiver, TV): `vlc` is (1, 2V, U) and `rf` is (L, V, U)."""

    vlc: np.ndarray
    rf: np.ndarray


class Channel(NamedTuple):
    """The constants of both channels; `ring_m` is infinite on an open road."""

    optics: Optics
    radio: Radio
    ring_m: float


@kernel
def builtin_gains(
    poses: np.ndarray,
    tvs: np.ndarray,
    svs: np.ndarray,
    channel: Channel,
    episode_key: np.uint64,
    slot_index: int,
) -> Gains:
    """The gains from the seats `tvs` to the seats `svs`, with the log-distance path loss."""
    optics, radio, ring_m = channel
    bodies = make_bodies(poses)
    rays = trace_rays(bodies, tvs, svs, ring_m, optics)
    means = log_distance_gains(distances_m(bodies, tvs, svs, ring_m), radio)
    return Gains(
        photodiode_gains(rays, ray_gains(rays, optics), len(tvs), len(svs)),
        faded_gains(means, radio.subchannels, stream_key(episode_key, FADING, slot_index)),
    )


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
    """As `builtin_gains`, under any of the scenario's models."""
    if not (has_custom_model(scenario) or channel.radio.is_3gpp):
        return builtin_gains(poses, tvs, svs, channel, episode_key, slot_index)
    road = make_bodies(poses), tvs, svs, channel.ring_m
    rays = trace_rays(*road, channel.optics)
    lamp_gains = ray_gains(rays, channel.optics)
    for name, is_headlamp in (("headlamp_model", True), ("taillight_model", False)):
        if callable(pattern := getattr(scenario, name)):
            lamps = rays.is_headlamp == is_headlamp
            angles = np.arccos(np.minimum([rays.cos_emission, rays.cos_incidence], 1))[:, lamps]
            lamp_gains[lamps] = apply_model(name, pattern, rays.distance_m[lamps], *angles)
    fading, shadowing = (
        np.uint64(stream_key(episode_key, purpose, slot_index)) for purpose in (FADING, SHADOWING)
    )
    if callable(scenario.rf_model):
        losses_db = apply_model("rf_model", scenario.rf_model, distances_m(*road))
        means = np.asarray(loss_to_gain(losses_db), np.float32)  # type: ignore[arg-type]
    elif channel.radio.is_3gpp:
        means = highway_gains(*road, Highway.of(scenario), shadows, shadowing)
    else:
        means = log_distance_gains(distances_m(*road), channel.radio)
    rf = faded_gains(means, channel.radio.subchannels, fading)
    return Gains(photodiode_gains(rays, lamp_gains, len(tvs), len(svs)), rf)


def apply_model(name: str, model: Callable[..., Any], *arguments: np.ndarray) -> np.ndarray:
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
