"""An episode as a `Network`, and its flows as decisions.

Each car and server has two vertices in each slot: one before sending, and one after. Its backlog
starts at the first. From there, work is kept or sent to another node, which brings it to a second
vertex. From a second vertex it is computed, dropped or carried into the next slot.

Work is counted in tasks of the mean size, and costs in seconds. There are T slots and M nodes, of
which N are cars with P + 1 links each.
"""

import numpy as np

from ..episode import Episode
from .network import Arcs, join
from .prices import BacklogCost, clean_up_cost, task_energy_s


class Programme:
    """An episode as a convex problem. Unlike the environment, it may drop work at any time.

    That freedom can only lower the cost, so a bound on this problem also bounds the episode.

    Args:
        left_cost: What each node pays for its backlog after each slot, (T, M). By default it pays
            only for the clean-up, which is the work left when it leaves or the episode ends.

    Attributes:
        arrived: (T, M), each node's new work.
        arrived_so_far: (T, M), all the road's work up to each slot. No flow can be larger.
        cpu_capacity, buffer: (T, M), the most that a node can compute in a slot, and keep after it.
        link_capacity: (T, N, P + 1), the most that a link can carry in a slot.
    """

    def __init__(self, episode: Episode, left_cost: BacklogCost | None = None) -> None:
        constants, cpu_hz, cleans_up = episode.constants, episode.cpu_hz, episode.cleans_up
        slot_s, task_bits = constants.slot_s, constants.mean_task_bits
        (_, cars, places), nodes = episode.link_target.shape, cpu_hz.shape[1]
        if left_cost is None:
            left_cost = BacklogCost(*cleans_up * np.array(clean_up_cost(constants, cpu_hz, cars)))
        self.episode, self.arrived = episode, episode.arrived_bits / task_bits
        self.arrived_so_far = self.arrived.sum(1).cumsum()[:, None].repeat(nodes, 1)
        one_task_hz = constants.cycles_per_bit * task_bits / slot_s
        self.cpu_capacity = cpu_hz / one_task_hz
        self.buffer = self.cpu_capacity * constants.buffer_s / slot_s
        self.link_capacity = episode.link_rate_bps * slot_s / task_bits

        sink = 2 * cpu_hz.size
        before, after = np.arange(sink).reshape(-1, 2, nodes).swapaxes(0, 1)
        self._supply = np.zeros(sink + 1)
        self._fixed_backlog = np.zeros(cpu_hz.shape)  # backlogs that a subclass fixes in advance
        self._supply[before] = self.arrived
        receiver = after[:, :1, None] + episode.link_target
        airtime_s = constants.energy_weight_s_per_j * constants.send_power_w * slot_s
        energy_s = task_energy_s(constants, one_task_hz) * (np.arange(nodes) < cars)
        # The environment charges a slot for the mean of its first and last backlog. So work that
        # is carried over waits a whole slot, and work that is dropped waits half of one.
        drop = Arcs(after, sink, self.arrived_so_far, slot_s / 2 + constants.drop_penalty_s)
        leaves = cleans_up | (after + nodes >= sink)  # after a time limit, without a clean-up
        carry = Arcs(
            after,
            np.where(leaves, sink, after + nodes),
            np.minimum(self.buffer, self.arrived_so_far),
            np.where(leaves, slot_s / 2, slot_s) + left_cost.linear_s,
            left_cost.quadratic_s,
        )
        send = Arcs(
            before[:, :cars, None],
            receiver,
            self.link_capacity,
            airtime_s / np.where(self.link_capacity > 0, self.link_capacity, np.inf),
            band=np.where(np.arange(places) == places - 1, receiver - nodes, -1),
        )
        keep = Arcs(before, after, self.arrived_so_far)
        compute = Arcs(after, sink, self.cpu_capacity, cubic=energy_s)
        groups = [send, keep, compute, *self._leftover_arcs(carry, drop)]
        self._size = sum(group.capacity.size for group in groups)
        self.network, self._indices = join(slot_s / 2 * self.arrived.sum(), self._supply, groups)

    def discount(self, factor: float) -> None:
        """Count each slot's costs `factor` times as much as those of the slot before."""
        arcs = self.network.arcs
        weights = factor ** (arcs.tail // (2 * self.arrived.shape[1]))
        for costs in (arcs.linear, arcs.quadratic, arcs.cubic):
            costs *= weights

    def decisions(self, flows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each slot's `cpu_speed`, (T, N), and `send`, (T, N, P + 1), that play `flows`."""
        all_flows, cars = np.zeros(self._size), self.link_capacity.shape[1]
        all_flows[self._indices] = flows
        sent = all_flows[: self.link_capacity.size].reshape(self.link_capacity.shape)
        by_node = all_flows[sent.size :].reshape(-1, *self.arrived.shape)
        kept, computed, *left_over = by_node[..., :cars]
        most_sent = np.minimum(self.link_capacity, (kept + sent.sum(2))[..., None])
        speed = fraction(computed, self.cpu_capacity[:, :cars])
        # A car that plans to finish all its work gets full speed. That costs no more energy, since
        # it pays only for what it computes, and it clears what the solver's errors leave over.
        finishes = ~np.any([*left_over, self._fixed_backlog[:, :cars]], axis=0)
        return np.where(finishes, 1.0, speed), fraction(sent, most_sent)

    def _leftover_arcs(self, carry: Arcs, drop: Arcs) -> list[Arcs]:
        """The groups of arcs, each (T, M), for the work that a slot does not compute."""
        return [carry, drop]


def fraction(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """`part` / `whole`, but at most 1, and 0 where `whole` is 0."""
    return np.minimum(1.0, part / np.where(whole > 0, whole, np.inf))
