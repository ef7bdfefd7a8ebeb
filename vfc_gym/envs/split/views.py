"""Between the central observation and action and each car's own.

A car's view is a table. Row 0 is the car itself, and row k is the car at the other end of its
k-th fastest link, with that link's rates. Its action has one entry for each row.
"""

from collections.abc import Mapping
from operator import itemgetter

import numpy as np
from gymnasium import spaces

from ...errors import InputError
from ...kernels import Records, kernel
from .actions import live_indices
from .problem import make_problem
from .slot import Slot
from .waterfilling import group_by_sv

_CAR_COLUMNS = ("task_mask", "service_mask", "task_size", "intensity", "cpu_speed")
_LINK_COLUMNS = ("vlc_rate", "rf_rate")
COLUMNS = _CAR_COLUMNS + _LINK_COLUMNS
_car_columns, _link_columns = itemgetter(*_CAR_COLUMNS), itemgetter(*_LINK_COLUMNS)

# Its two seats, its place at the sender, and its row in the receiver's view.
_LINK = np.dtype([(name, "i8") for name in ("sender", "receiver", "column", "row")])
# In place of a cell. They count back into the two entries that `join_actions` appends.
_UNUSED, _UNSEEN, _NO_WEIGHTS = -1, -2, np.full(2, -1, np.float32)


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
        self._slot, self._action_mode = slot, action_mode
        self.shape = len(slot.places), 1 + max_links
        self._links, self._cells = _lay_out(
            slot.loads, slot.places, 1 + max_links, action_mode == "full"
        )

    def split_observation(self, central: Mapping[str, np.ndarray]) -> np.ndarray:
        """Each car's flattened view, (N, rows · columns)."""
        cars, rates = np.array(_car_columns(central), "f4"), np.array(_link_columns(central), "f4")
        if (cars.shape[1:], rates.shape[1:]) != (self.shape[:1], (self._slot.places.size,)):
            raise InputError("The observation is not that of this slot; pass it as it was given.")
        tables = np.zeros((*self.shape, len(COLUMNS)), np.float32)
        _fill_tables(tables, self._links, cars, rates)
        return tables.reshape(self.shape[0], -1)

    def join_actions(self, actions: np.ndarray) -> np.ndarray:
        """The central action that the cars' `actions`, (N, rows), add up to."""
        return np.concatenate([actions.ravel(), _NO_WEIGHTS], dtype="f4").take(self._cells)

    def split_action(self, central: np.ndarray) -> np.ndarray:
        """The inverse of `join_actions`."""
        if (central[self._cells == _UNSEEN] > -1).any():
            raise InputError(
                f"The decision uses a link beyond an idle car's {self.shape[1] - 1} fastest; "
                "raise max_links or leave it out."
            )
        actions, is_live = np.full(self.shape, -1, np.float32), self._cells >= 0
        actions.ravel()[self._cells[is_live]] = central[is_live]
        return actions

    def acting_seats(self) -> set[int]:
        """The cars whose action counts."""
        if self._action_mode == "discrete":
            return set(self._links["sender"].tolist())
        return set((self._cells[self._cells >= 0] // self.shape[1]).tolist())

    def linked_costs_s(self, node_costs_s: np.ndarray) -> np.ndarray:
        """A task car's own delay, and for an idle car the sum over its links' tasks."""
        senders, receivers = self._links["sender"], self._links["receiver"]
        return node_costs_s + np.bincount(receivers, node_costs_s[senders], len(node_costs_s))


@kernel
def _lay_out(loads: Records, places: Records, rows: int, full: bool) -> tuple[Records, np.ndarray]:
    """The links, and for each entry of the central action its cell among the rows of all cars."""
    problem, (seats, link_places) = make_problem(loads, places), places.shape
    links, live = np.empty(len(problem.tv), _LINK), live_indices(problem, link_places, full)
    rates_bps, num_tvs = np.empty(len(links), np.float64), len(problem.tv_seats)
    for e in range(len(links)):
        link = links[e]
        link.sender, link.column = problem.tv_seats[problem.tv[e]], problem.column[e]
        place = places[link.sender, link.column]
        link.receiver, rates_bps[e] = place.sv_seat, place.vlc_rate_bps + place.rf_rate_bps
    cells = np.empty(seats * (1 + 2 * link_places if full else link_places), np.int64)
    for i in range(len(cells)):
        cells[i] = _UNUSED
    for u in range(num_tvs if full else 0):
        cells[live[u]] = problem.tv_seats[u] * rows
    starts, by_sv = group_by_sv(problem)
    for e in range(len(links)):
        link = links[e]
        link.row = 1
        for i in range(starts[problem.sv[e]], starts[problem.sv[e] + 1]):
            rate_bps = rates_bps[by_sv[i]]
            link.row += (rate_bps > rates_bps[e]) | (rate_bps == rates_bps[e]) & (by_sv[i] < e)
        cpu_cell = link.receiver * rows + link.row if link.row < rows else _UNSEEN
        cells[live[len(live) - len(links) + e]] = cpu_cell
        if full:
            cells[live[num_tvs + e]] = link.sender * rows + 1 + link.column
    return links, cells


@kernel
def _fill_tables(tables: np.ndarray, links: Records, cars: np.ndarray, rates: np.ndarray) -> None:
    seats, rows, _ = tables.shape
    for column in range(len(cars)):
        for seat in range(seats):
            tables[seat, 0, column] = cars[column, seat]
    for link in links:
        place = link.sender * (rates.shape[1] // seats) + link.column
        for own, other, row in (
            (link.sender, link.receiver, 1 + link.column),
            (link.receiver, link.sender, link.row),
        ):
            if row < rows:
                for column in range(len(cars)):
                    tables[own, row, column] = cars[column, other]
                for column in range(len(rates)):
                    tables[own, row, len(cars) + column] = rates[column, place]
