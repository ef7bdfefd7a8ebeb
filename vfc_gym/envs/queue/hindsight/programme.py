"""An episode as a `Network`, and its flows as decisions.

Each node has two vertices in each slot. Its backlog starts at the first, and is kept, or sent to
another node's second. From a second it is computed, dropped or carried into the next slot.
Flows are counted in mean tasks, and costs in seconds.
"""

import numpy as np

from ..episode import Episode
from .network import Arcs, join
from .prices import BacklogCost, clean_up_cost, task_energy_s


class Programme:
    """The least cost of an episode, if work may be dropped before a buffer is full.

    Args:
        left_cost: What is paid for each backlog after each slot, (T, M), in the clean-up's place.

    Attributes:
        arrived, computes, buffer: (T, M) a node's new work, and the most it can do and keep.
        carries: (T, N, P + 1) the most that a link can carry.
    """

    def __init__(self, episode: Episode, left_cost: BacklogCost | None = None) -> None:
        constants, cpu_hz, ends = episode.constants, episode.cpu_hz, episode.cleans_up
        slot_s, task_bits = constants.slot_s, constants.mean_task_bits
        (_, cars, places), nodes = episode.link_target.shape, cpu_hz.shape[1]
        if left_cost is None:
            left_cost = BacklogCost(*ends * np.array(clean_up_cost(constants, cpu_hz, cars)))
        self.episode, self.arrived = episode, episode.arrived_bits / task_bits
        self.so_far = self.arrived.sum(1).cumsum()[:, None].repeat(nodes, 1)  # no flow is larger
        one_task_hz = constants.cycles_per_bit * task_bits / slot_s
        self.computes = cpu_hz / one_task_hz
        self.buffer = self.computes * constants.buffer_s / slot_s
        self.carries = episode.link_rate_bps * slot_s / task_bits

        sink = 2 * cpu_hz.size
        first, second = np.arange(sink).reshape(-1, 2, nodes).swapaxes(0, 1)
        self._supply = np.zeros(sink + 1)
        self._held = np.zeros(cpu_hz.shape)  # what is carried over without an arc
        self._supply[first] = self.arrived
        receiver = second[:, :1, None] + episode.link_target
        airtime_s = constants.energy_weight_s_per_j * constants.send_power_w * slot_s
        energy_s = task_energy_s(constants, one_task_hz) * (np.arange(nodes) < cars)
        # Waiting costs half a slot as a backlog ends one slot, and half as it starts the next.
        drop = Arcs(second, sink, self.so_far, slot_s / 2 + constants.drop_penalty_s)
        leaves = ends | (second + nodes >= sink)  # after a time limit, without a clean-up
        carry = Arcs(
            second,
            np.where(leaves, sink, second + nodes),
            np.minimum(self.buffer, self.so_far),
            np.where(leaves, slot_s / 2, slot_s) + left_cost.linear_s,
            left_cost.quadratic_s,
        )
        send = Arcs(
            first[:, :cars, None],
            receiver,
            self.carries,
            airtime_s / np.where(self.carries > 0, self.carries, np.inf),
            band=np.where(np.arange(places) == places - 1, receiver - nodes, -1),
        )
        keep = Arcs(first, second, self.so_far)
        compute = Arcs(second, sink, self.computes, cubic=energy_s)
        groups = [send, keep, compute, *self._rest_arcs(carry, drop)]
        self._size = sum(group.most.size for group in groups)
        self.network, self._indices = join(slot_s / 2 * self.arrived.sum(), self._supply, groups)

    def discount(self, factor: float) -> None:
        """Count each slot's costs `factor` times as much as those of the slot before."""
        arcs = self.network.arcs
        weights = factor ** (arcs.tail // (2 * self.arrived.shape[1]))
        for costs in (arcs.linear, arcs.quadratic, arcs.cubic):
            costs *= weights

    def decisions(self, flows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each slot's `cpu_speed`, (T, N), and `send`, (T, N, P + 1), that play `flows`."""
        every, cars = np.zeros(self._size), self.carries.shape[1]
        every[self._indices] = flows
        sent = every[: self.carries.size].reshape(self.carries.shape)
        kept, computed, *rest = every[sent.size :].reshape(-1, *self.arrived.shape)[..., :cars]
        most_sent = np.minimum(self.carries, (kept + sent.sum(2))[..., None])
        speed = fraction(computed, self.computes[:, :cars])
        # A car that is to finish may run flat out, so that the flows' errors do not pile up.
        finishes = ~np.any([*rest, self._held[:, :cars]], axis=0)
        return np.where(finishes, 1.0, speed), fraction(sent, most_sent)

    def _rest_arcs(self, carry: Arcs, drop: Arcs) -> list[Arcs]:
        """Where work that is not computed can go, each (T, M)."""
        return [carry, drop]


def fraction(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """`part` over `whole`, at most 1; 0 where there is no whole."""
    return np.minimum(1.0, part / np.where(whole > 0, whole, np.inf))
