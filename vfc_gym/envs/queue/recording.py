"""Recording the whole of a running episode."""

import numpy as np

from ...errors import InputError
from .episode import Episode
from .simulator import QueueSimulator

MAX_EPISODE_PLACES = 50_000_000  # slots × cars × places, at 16 bytes each

_RECORDED = ("arrived_bits", "cpu_hz", "link_target", "link_rate_bps")


def record_episode(running: QueueSimulator) -> Episode:
    """The episode that a batch of one is in, from its first slot. `running` is left as it was."""
    slots, now = running.scenario.episode_slots, running.state._asdict()
    if slots * running.state.link_target.size > MAX_EPISODE_PLACES:
        raise InputError(
            f"An episode of {slots:,} slots with {running.seats:,} cars is past the limit of "
            f"{MAX_EPISODE_PLACES:,} link places in all; lower episode_slots or num_vehicles."
        )
    tables = {name: np.empty((slots, *now[name].shape[1:]), now[name].dtype) for name in _RECORDED}
    cleans_up = np.empty((slots, running.nodes), bool)
    any_action = np.zeros((1, *running.action_space.shape), running.action_space.dtype)
    for t, twin in enumerate(running.replay(lambda twin: twin.step(twin.all_envs, any_action))):
        if t > 0:
            cleans_up[t - 1] = twin.cleans_up[0]
        if t < slots:
            for name, table in tables.items():
                table[t] = getattr(twin.state, name)[0]
    return Episode(running.constants, **tables, cleans_up=cleans_up)
