"""An episode as a `Network`, and its flows as decisions.

Each node has two vertices in each slot. Its backlog starts at the first, and is kept or sent to
a second. From there it is computed, dropped or carried into the next slot. Flows are counted in
mean tasks, and costs in seconds.
"""

from typing import NamedTuple

import numpy as np

from ..constants import Constants
from ..episode import Episode
from .network import Network


class EndCost(NamedTuple):
    """A node that ends with r mean tasks pays `linear_s` · r + `quadratic_s` · r². Each (T, M)."""

    linear_s: np.ndarray
    quadratic_s: np.ndarray


def task_time_s(constants: Constants, cpu_hz: np.ndarray) -> np.ndarray:
    """How long a mean task takes at full speed; 0 for an empty seat."""
    cycles = constants.mean_task_bits * constants.cycles_per_bit
    return cycles / np.where(cpu_hz > 0, cpu_hz, np.inf)


def task_energy_s(constants: Constants, cpu_hz: np.ndarray) -> np.ndarray:
    """What a car pays for the energy of a mean task at this speed."""
    power_w = constants.cpu_capacitance * cpu_hz**3
    return constants.energy_weight_s_per_j * power_w * task_time_s(constants, cpu_hz)


def clean_up_cost(constants: Constants, cpu_hz: np.ndarray, cars: int) -> EndCost:
    """The environment's own price for work that is left undone."""
    is_car = np.arange(cpu_hz.shape[-1]) < cars
    return EndCost(is_car * task_energy_s(constants, cpu_hz), task_time_s(constants, cpu_hz) / 2)


class Programme:
    """The least cost of an episode, if work may be dropped before a buffer is full."""

    def __init__(self, episode: Episode, end_cost: EndCost | None = None) -> None:
        constants, cpu_hz, target = episode.constants, episode.cpu_hz, episode.link_target
        slot_s, task_bits, cars = constants.slot_s, constants.mean_task_bits, target.shape[1]
        end_cost = end_cost or clean_up_cost(constants, cpu_hz, cars)
        arrived, ends = episode.arrived_bits / task_bits, episode.cleans_up

        sink = 2 * cpu_hz.size
        first, second = np.arange(sink).reshape(len(cpu_hz), 2, -1).swapaxes(0, 1)
        supply = np.zeros(sink + 1)
        supply[first] = arrived
        so_far = arrived.sum(1).cumsum()[:, None]  # no flow can be larger
        self._full = cpu_hz * slot_s / (constants.cycles_per_bit * task_bits)
        self._carries = episode.link_rate_bps * slot_s / task_bits
        buffer = np.minimum(self._full * constants.buffer_s / slot_s, so_far)

        # Arcs of each kind: keep, compute, drop, carry over.
        tail, head = np.array([first, second, second, second]), np.full((4, *cpu_hz.shape), sink)
        most, linear, quadratic, cubic = np.zeros((4, *head.shape))
        head[0], most[0] = second, so_far
        most[1] = self._full
        one_task_hz = np.array(constants.cycles_per_bit * task_bits / slot_s)
        cubic[1, :, :cars] = task_energy_s(constants, one_task_hz)
        most[2], linear[2] = so_far, slot_s / 2 + constants.drop_penalty_s
        head[3], most[3] = np.where(ends, sink, second + cpu_hz.shape[1]), buffer
        linear[3] = np.where(ends, slot_s / 2 + end_cost.linear_s, slot_s)
        quadratic[3] = ends * end_cost.quadratic_s
        self._has_arc = own = most > 0

        slot, car, place = np.nonzero((self._carries > 0) & (so_far[..., None] > 0))
        receiver = second[slot, target[slot, car, place]]
        band = np.where(place == target.shape[2] - 1, receiver, -1)
        order = np.argsort(band, kind="stable")
        self._links = links = slot[order], car[order], place[order]
        carries, linear_only = self._carries[links], np.zeros(len(order))
        airtime_s = constants.energy_weight_s_per_j * constants.send_power_w * slot_s
        band_starts = np.flatnonzero(np.diff(band[order], prepend=-1, append=sink))
        self.network = Network(
            slot_s / 2 * arrived.sum(),
            supply,
            np.concatenate([tail[own], first[links[:2]]]).astype(np.uint32),
            np.concatenate([head[own], receiver[order]]).astype(np.uint32),
            np.concatenate([most[own], carries]),
            np.concatenate([linear[own], airtime_s / carries]),
            np.concatenate([quadratic[own], linear_only]),
            np.concatenate([cubic[own], linear_only]),
            own.sum() + band_starts,
        )

    def decisions(self, flows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each slot's `cpu_speed`, (T, N), and `send`, (T, N, P + 1), that play `flows`."""
        own, sent = np.zeros(self._has_arc.shape), np.zeros(self._carries.shape)
        own[self._has_arc], sent[self._links] = np.split(flows, [self._has_arc.sum()])
        kept, computed, dropped, left = own[..., : sent.shape[1]]
        most_sent = np.minimum(self._carries, (kept + sent.sum(2))[..., None])
        speed = fraction(computed, self._full[:, : sent.shape[1]])
        # A car that is to finish may run flat out, so that the flows' errors do not pile up.
        return np.where(dropped + left > 0, speed, 1.0), fraction(sent, most_sent)


def fraction(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """`part` over `whole`, at most 1; 0 where there is no whole."""
    return np.minimum(1.0, part / np.where(whole > 0, whole, np.inf))
