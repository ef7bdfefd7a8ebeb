"""Between the central observation and action and each car's own.

A car's view is a table of P + 2 rows, flattened, and then `time_left` and `constants`. Row 0 is
the car, the last row its server, and row k the car at the other end of its k-th fastest link.
A busy car's links lead from it, and an idle car's to it. Its action has one entry for each row.
"""

from collections.abc import Mapping

import numpy as np
from gymnasium import spaces

from ...kernels import kernel
from .observations import Observation
from .slot import QueueSlot

COLUMNS = ("node_mask", "task_mask", "backlog", "cpu_speed", "link_rate")
_RATE = COLUMNS.index("link_rate")
_SHARED = ("time_left", "constants")


def view_space(central: spaces.Dict) -> spaces.Box:
    """The space of one view, with the bounds of the central observation."""
    rows = 1 + central["link_mask"].shape[0] // central["task_mask"].shape[0]  # type: ignore[index]

    def bounds(side: str) -> np.ndarray:
        row = [getattr(central[name], side)[0] for name in COLUMNS]
        return np.concatenate([np.tile(row, rows), *(getattr(central[n], side) for n in _SHARED)])

    return spaces.Box(bounds("low"), bounds("high"))


def car_views(central: Mapping[str, np.ndarray]) -> np.ndarray:
    """Each car's view, (N, size), or (B, N, size) for a batch. It must come from the simulator."""
    seen = Observation(*(np.atleast_2d(central[name]) for name in Observation._fields))
    batch, seats = seen.task_mask.shape
    tables = np.zeros((batch, seats, 1 + seen.link_mask.shape[1] // seats, len(COLUMNS)), "f4")
    _fill_tables(seen, tables)
    shared = np.hstack([getattr(seen, name) for name in _SHARED])[:, None].repeat(seats, 1)
    views = np.concatenate([tables.reshape(batch, seats, -1), shared], axis=2)
    return views if np.ndim(central["task_mask"]) == 2 else views[0]


@kernel
def _describe(row: np.ndarray, seen: Observation, env: int, node: int, rate: np.float32) -> None:
    is_busy = node < seen.task_mask.shape[1] and seen.task_mask[env, node] > 0
    row[0], row[1], row[2] = seen.node_mask[env, node], is_busy, seen.backlog[env, node]
    row[3], row[_RATE] = seen.cpu_speed[env, node], rate


@kernel
def _fill_tables(seen: Observation, tables: np.ndarray) -> None:
    batch, seats, rows, _ = tables.shape
    nodes, places = seen.node_mask.shape[1], rows - 1
    for env in range(batch):
        for seat in range(seats):
            _describe(tables[env, seat, 0], seen, env, seat, np.float32(0))
        for link in range(seats * places):
            if seen.link_mask[env, link]:
                (seat, place), rate = divmod(link, places), seen.link_rate[env, link]
                target = min(nodes - 1, int(seen.link_target[env, link] * nodes + 0.5))
                _describe(tables[env, seat, 1 + place], seen, env, target, rate)
                if target < seats and rate > tables[env, target, places - 1, _RATE]:
                    heard, row = tables[env, target], places - 1  # an insertion sort by rate
                    while row > 1 and rate > heard[row - 1, _RATE]:
                        for column in range(heard.shape[1]):
                            heard[row, column] = heard[row - 1, column]
                        row -= 1
                    _describe(heard[row], seen, env, seat, rate)


class Views:
    """The cars' parts of one slot. A car's action is its row of the central one."""

    def __init__(self, slot: QueueSlot) -> None:
        self._slot = slot

    def split_observation(self, central: Mapping[str, np.ndarray]) -> np.ndarray:
        return car_views(central)

    def join_actions(self, actions: np.ndarray) -> np.ndarray:
        return actions.ravel()

    def split_action(self, central: np.ndarray) -> np.ndarray:
        return central.reshape(self._slot.num_cars, -1)

    def acting_seats(self) -> set[int]:
        """Every car: an idle one may be sent work, or still hold some."""
        return set(np.flatnonzero(self._slot.cpu_hz[: self._slot.num_cars]).tolist())

    def linked_costs_s(self, node_costs_s: np.ndarray) -> np.ndarray:
        """A car's own cost, and those of the nodes that it can send to."""
        targets = self._slot.link_target
        return node_costs_s[: len(targets)] + node_costs_s[targets].sum(1, where=targets >= 0)
