"""`Episode`: all that no action can change, from an episode's first slot to its last."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...kernels import Records, kernel
from .constants import Constants
from .costs import LEDGER, clean_up, cost_parts_s, play_slot
from .state import State


class Episode(NamedTuple):
    """T slots, each named as in `QueueSlot`."""

    constants: Constants
    arrived_bits: np.ndarray  # (T, M)
    cpu_hz: np.ndarray  # (T, M)
    link_target: np.ndarray  # (T, N, P + 1)
    link_rate_bps: np.ndarray  # (T, N, P + 1)
    cleans_up: np.ndarray  # (T, M) every node after the last slot, and a car as it leaves

    def first(self, steps: int) -> "Episode":
        """The episode as a time limit cuts it. Nobody pays for the work that is left then."""
        return Episode(self.constants, *(table[:steps] for table in self[1:]))  # type: ignore[index]

    def replay(self, cpu_speed: np.ndarray, send: np.ndarray) -> np.ndarray:
        """Each slot's cost in seconds, (T,), under the decisions (T, N) and (T, N, P + 1)."""
        if (cpu_speed.shape, send.shape) != (self.link_target.shape[:2], self.link_target.shape):
            raise InputError(f"Give a decision for each slot: send of {self.link_target.shape}.")
        return _replay(self, cpu_speed, send)


@kernel
def _replay(episode: Episode, cpu_speed: np.ndarray, send: np.ndarray) -> np.ndarray:
    (slots, nodes), cars, constants = episode.cpu_hz.shape, send.shape[1], episode.constants
    costs_s, backlog_bits, sent_bits = np.zeros(slots), np.empty(nodes), np.empty(send.shape[1:])
    ledger: Records = np.zeros(nodes, LEDGER)
    for t in range(slots):
        for node in range(nodes):
            backlog_bits[node] = ledger[node].left_bits + episode.arrived_bits[t, node]
        cpu_hz, target = episode.cpu_hz[t], episode.link_target[t]
        state = State(
            episode.arrived_bits[t], backlog_bits, cpu_hz, target, episode.link_rate_bps[t]
        )
        play_slot(constants, state, cpu_speed[t], send[t], sent_bits, ledger)
        for node in range(nodes):
            if episode.cleans_up[t, node]:
                clean_up(constants, ledger[node], cpu_hz[node], node < cars)
            waiting_s, energy_s, drops_s = cost_parts_s(constants, ledger[node])
            costs_s[t] += waiting_s + energy_s + drops_s
    return costs_s
