"""The rule that only a full buffer drops work, which a convex problem cannot state.

Under overload, the plain `Programme` drops work early to save its waiting time. Its bound is then
too low, and its decisions cost more than it planned. `Tightened` gives a higher bound, and
`Restricted` gives better decisions.
"""

import numpy as np

from ..episode import Episode
from .network import Arcs
from .programme import Programme, fraction


class Tightened(Programme):
    """A programme with a higher bound, in which a node must fill some of its buffer to drop work.

    Suppose that at most D can overflow at a node in a slot. To drop a fraction of D, the node must
    keep at least that fraction of its buffer full. A real policy drops only with a full buffer, so
    it meets this condition, and the bound stays valid. No stronger convex condition holds for one
    node in one slot.

    A `spill` arc states it. That arc carries and drops work in the ratio of the buffer to D, and it
    shares a band with the arc that only carries.
    """

    def _leftover_arcs(self, carry: Arcs, drop: Arcs) -> list[Arcs]:
        overflow, cleans_up = self._most_overflow(), self.episode.cleans_up
        # A clean-up has a quadratic cost, and arcs in a band must be linear. So in that slot a node
        # may drop up to D without the condition, which only leaves the bound a little lower.
        has_condition = (overflow > 0) & ~cleans_up
        band, spill_capacity = np.where(has_condition, carry.tail, -1), self.buffer + overflow
        delivered = fraction(self.buffer, spill_capacity)
        cost_s = delivered * carry.linear + (1 - delivered) * drop.linear
        spill = Arcs(
            carry.tail,
            carry.head,
            spill_capacity * has_condition,
            cost_s,
            delivered=delivered,
            band=band,
        )
        return [carry._replace(band=band), drop._replace(capacity=overflow * cleans_up), spill]

    def _most_overflow(self) -> np.ndarray:
        """D, (T, M): what a node drops if it never sends, and its links bring all that they can."""
        overflow, left = np.empty(self.arrived.shape), np.zeros(self.arrived.shape[1])
        cars = self.link_capacity.shape[1]
        for t, link_capacity in enumerate(self.link_capacity):
            target = self.episode.link_target[t]
            rest, from_uplinks = left + self.arrived[t], np.zeros(len(left))
            sent = np.minimum(link_capacity, rest[:cars, None])
            np.add.at(rest, target, sent)
            # Uplinks share their server's band, so together they bring no more than the fastest.
            np.maximum.at(from_uplinks, target[:, -1], link_capacity[:, -1])
            rest[cars:] = np.minimum(rest, left + self.arrived[t] + from_uplinks)[cars:]
            # A car may choose not to compute, but a server always runs at full speed.
            rest[cars:] -= self.cpu_capacity[t, cars:]
            rest = rest.clip(0, self.arrived_so_far[t])
            left = np.minimum(rest, self.buffer[t])
            overflow[t] = rest - left
            left *= ~self.episode.cleans_up[t]
        return overflow


class Restricted(Programme):
    """A programme in which the buffers marked in `is_full`, (T, M), are full, and no other drops.

    Its flows obey the real rule, so playing them costs what they plan. If `is_full` comes from a
    replay, that replay is one of its solutions, and the best is at least as cheap. It forbids some
    real policies, so its own lower bound says nothing about the episode.
    """

    def __init__(self, episode: Episode, is_full: np.ndarray) -> None:
        self._is_full = is_full
        super().__init__(episode)

    def _leftover_arcs(self, carry: Arcs, drop: Arcs) -> list[Arcs]:
        self._fixed_backlog = self.buffer * self._is_full
        np.add.at(self._supply, carry.tail, -self._fixed_backlog)
        np.add.at(self._supply, carry.head, self._fixed_backlog)
        return [
            carry._replace(capacity=carry.capacity * ~self._is_full),
            drop._replace(capacity=drop.capacity * self._is_full),
        ]
