"""Only a full buffer drops work. That rule is not convex, so two programmes close in on it."""

import numpy as np

from ..episode import Episode
from .network import Arcs
from .programme import Programme, fraction


class Tightened(Programme):
    """From below: to drop a part of the most that can overflow, fill that part of the buffer.

    That is the rule's convex hull at one node in one slot, so every policy keeps to it.
    """

    def _rest_arcs(self, carry: Arcs, drop: Arcs) -> list[Arcs]:
        overflow, ends = self._most_overflow(), self.episode.cleans_up
        is_tied = (overflow > 0) & ~ends  # a band cannot hold the clean-up's curve
        band, both = np.where(is_tied, carry.tail, -1), self.buffer + overflow
        passes = fraction(self.buffer, both)
        cost_s = passes * carry.linear + (1 - passes) * drop.linear
        spill = Arcs(carry.tail, carry.head, both * is_tied, cost_s, passes=passes, band=band)
        return [carry._replace(band=band), drop._replace(most=overflow * ends), spill]

    def _most_overflow(self) -> np.ndarray:
        """What a node drops if it never sends, and every link to it carries all it can, (T, M)."""
        overflow, left = np.empty(self.arrived.shape), np.zeros(self.arrived.shape[1])
        cars = self.carries.shape[1]
        for t, carries in enumerate(self.carries):
            target = self.episode.link_target[t]
            rest, from_uplinks = left + self.arrived[t], np.zeros(len(left))
            sent = np.minimum(carries, rest[:cars, None])
            np.add.at(rest, target, sent)
            np.maximum.at(from_uplinks, target[:, -1], carries[:, -1])  # a band has one slot
            rest[cars:] = np.minimum(rest, left + self.arrived[t] + from_uplinks)[cars:]
            rest[cars:] -= self.computes[t, cars:]  # a car need not compute, but a server does
            rest = rest.clip(0, self.so_far[t])
            left = np.minimum(rest, self.buffer[t])
            overflow[t] = rest - left
            left *= ~self.episode.cleans_up[t]
        return overflow


class Restricted(Programme):
    """From above: the buffers in `is_full`, (T, M), stay full, and no other drops any work.

    Its flows can be played. If `is_full` is from a replay, they cost no more than that.
    """

    def __init__(self, episode: Episode, is_full: np.ndarray) -> None:
        self._is_full = is_full
        super().__init__(episode)

    def _rest_arcs(self, carry: Arcs, drop: Arcs) -> list[Arcs]:
        self._held = self.buffer * self._is_full
        np.add.at(self._supply, carry.tail, -self._held)
        np.add.at(self._supply, carry.head, self._held)
        return [
            carry._replace(most=carry.most * ~self._is_full),
            drop._replace(most=drop.most * self._is_full),
        ]
