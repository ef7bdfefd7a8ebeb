"""Seeing a running episode whole, by playing it again on a copy."""

import copy

import numpy as np

from ...errors import InputError
from .episode import Episode
from .simulator import QueueSimulator

MAX_EPISODE_PLACES = 50_000_000  # slots × cars × places, at 16 bytes each

_TABLES = ("arrived_bits", "cpu_hz", "link_target", "link_rate_bps")


def record_episode(running: QueueSimulator) -> Episode:
    """The episode that a batch of one is in, from its first slot. `running` is left as it was."""
    slots, now = running.scenario.episode_slots, running.clocks["slot_index"].item()
    if slots * running.link_target.size > MAX_EPISODE_PLACES:
        raise InputError(
            f"An episode of {slots:,} slots with {running.seats:,} cars is past the limit of "
            f"{MAX_EPISODE_PLACES:,} link places in all; lower episode_slots or num_vehicles."
        )
    twin = copy.deepcopy(running, {id(running.scenario): running.scenario})
    twin.start(twin.all_envs, running.seeds)
    shapes = (getattr(twin, name) for name in (*_TABLES, "cleans_up"))
    *tables, cleans_up = (np.empty((slots, *t.shape[1:]), t.dtype) for t in shapes)
    any_action = np.zeros((1, *twin.action_space.shape), twin.action_space.dtype)
    for t in range(slots):
        _check_same(twin, running, t == now)
        for name, table in zip(_TABLES, tables, strict=True):
            table[t] = getattr(twin, name)[0]
        twin.step(twin.all_envs, any_action)
        cleans_up[t] = twin.cleans_up[0]
    _check_same(twin, running, slots == now)
    return Episode(running.constants, *tables, cleans_up)  # type: ignore[call-arg]


def _check_same(twin: QueueSimulator, running: QueueSimulator, is_same_slot: bool) -> None:
    pairs = ((getattr(twin, name), getattr(running, name)) for name in _TABLES)
    if is_same_slot and not all(np.array_equal(*pair) for pair in pairs):
        raise InputError(
            "This episode does not repeat itself, so it has no hindsight. A mobility must draw "
            "only from the rng that reset gets, and a channel function must draw nothing."
        )
