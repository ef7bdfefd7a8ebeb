"""Between the central observation and action and each car's own.

A car's view is a table. Row 0 is the car itself, and row k is the car at the other end of its
k-th fastest link, with that link's rates. Its action has one entry for each row.
"""

from collections.abc import Mapping

import numpy as np
from gymnasium import spaces

from ...errors import InputError
from .actions import live_indices, row_width
from .slot import Slot

_CAR_COLUMNS = ("task_mask", "service_mask", "task_size", "intensity", "cpu_speed")
_LINK_COLUMNS = ("vlc_rate", "rf_rate")
COLUMNS = _CAR_COLUMNS + _LINK_COLUMNS


def view_space(central: spaces.Dict, max_links: int) -> spaces.Box:
    """The space of one flattened view, with the bounds of the central observation."""
    low, high = (
        np.tile([getattr(central[name], bound)[0] for name in COLUMNS], 1 + max_links)
        for bound in ("low", "high")
    )
    return spaces.Box(low, high)


class Views:
    """Where each link of one slot stands in the views of its two cars.

    An idle car with more than `max_links` links sees the fastest, and gives the rest no CPU.
    """

    def __init__(self, slot: Slot, max_links: int, action_mode: str) -> None:
        problem, (seats, link_places) = slot.problem, slot.places.shape
        self.shape = seats, 1 + max_links
        self._is_discrete = action_mode == "discrete"
        self.senders, self.receivers = problem.tv_seats[problem.tv], problem.sv_seats[problem.sv]
        self._places = self.senders * link_places + problem.column
        links = slot.places.ravel()[self._places]
        order = np.lexsort((-links["vlc_rate_bps"] - links["rf_rate_bps"], problem.sv))
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order)) - np.searchsorted(problem.sv[order], problem.sv[order])
        self._is_seen = ranks < max_links

        # Cells count through the rows of all cars.
        self._sender_cells = self.senders * self.shape[1] + 1 + problem.column
        self._receiver_cells = (self.receivers * self.shape[1] + 1 + ranks)[self._is_seen]

        # Entry `_entries[i]` of the central action comes from cell `_cells[i]`.
        full = action_mode == "full"
        live = live_indices(problem, link_places, full)
        partition_entries, cpu_entries = np.split(live, [len(live) - slot.num_links])
        partition_cells = [problem.tv_seats * self.shape[1], self._sender_cells] if full else []
        self._cells = np.concatenate([*partition_cells, self._receiver_cells])
        self._entries = np.append(partition_entries, cpu_entries[self._is_seen])
        self._unseen_entries = cpu_entries[~self._is_seen]
        self._action_size = seats * row_width(link_places, "full" if full else "allocation")

    def split_observation(self, central: Mapping[str, np.ndarray]) -> np.ndarray:
        """Each car's flattened view, (N, rows · columns)."""
        cars = np.column_stack([central[name] for name in _CAR_COLUMNS])
        rates = np.column_stack([central[name][self._places] for name in _LINK_COLUMNS])
        cells = np.zeros((self.shape[0] * self.shape[1], len(COLUMNS)), np.float32)
        cells[:: self.shape[1], : len(_CAR_COLUMNS)] = cars
        cells[self._sender_cells] = np.hstack([cars[self.receivers], rates])
        cells[self._receiver_cells] = np.hstack([cars[self.senders], rates])[self._is_seen]
        return cells.reshape(self.shape[0], -1)

    def join_actions(self, actions: np.ndarray) -> np.ndarray:
        """The central action that the cars' `actions`, (N, rows), add up to."""
        central = np.full(self._action_size, -1, np.float32)
        central[self._entries] = actions.ravel()[self._cells]
        return central

    def split_action(self, central: np.ndarray) -> np.ndarray:
        """The inverse of `join_actions`."""
        if (central[self._unseen_entries] > -1).any():
            raise InputError(
                f"The decision uses a link beyond an idle car's {self.shape[1] - 1} fastest; "
                "raise max_links or leave it out."
            )
        actions = np.full(self.shape, -1, np.float32)
        actions.ravel()[self._cells] = central[self._entries]
        return actions

    def acting_seats(self) -> set[int]:
        """The cars whose action counts."""
        return set((self.senders if self._is_discrete else self._cells // self.shape[1]).tolist())

    def linked_costs_s(self, node_costs_s: np.ndarray) -> np.ndarray:
        """A task car's own delay, and for an idle car the sum over its links' tasks."""
        linked_s = np.bincount(self.receivers, node_costs_s[self.senders], len(node_costs_s))
        return node_costs_s + linked_s
