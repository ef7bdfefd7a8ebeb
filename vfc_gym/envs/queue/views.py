"""Between the central observation and action and each car's own.

A car's view is a table of P + 2 rows, flattened, and then `time_left` and `constants`. Row 0 is
the car, the last row its server, and row k the car at the other end of its k-th fastest link.
A busy car's links lead from it, and an idle car's to it. Its action has one entry for each row.
"""

from collections.abc import Mapping

import numpy as np
from gymnasium import spaces

from ...forms.cars import Cars, car_action_space
from ...kernels import Index, inline_kernel, kernel, run_split
from ...links.places import EMPTY
from .simulator import QueueSimulator
from .slot import QueueSlot

COLUMNS = ("node_mask", "task_mask", "backlog", "cpu_speed", "link_rate")
_WIDTH, _RATE = len(COLUMNS), COLUMNS.index("link_rate")
_SHARED = ("time_left", "constants")


def view_space(central: spaces.Dict) -> spaces.Box:
    """The space of one view, with the bounds of the central observation."""
    rows = 1 + central["link_mask"].shape[0] // central["task_mask"].shape[0]  # type: ignore[index]

    def bounds(side: str) -> np.ndarray:
        row = [getattr(central[name], side)[0] for name in COLUMNS]
        return np.concatenate([np.tile(row, rows), *(getattr(central[n], side) for n in _SHARED)])

    return spaces.Box(bounds("low"), bounds("high"))


def car_views(central: Mapping[str, np.ndarray], threads: int = 1) -> np.ndarray:
    """Each car's view, (N, size), or (B, N, size) for a batch. It must come from the simulator."""
    *batch, seats = central["task_mask"].shape
    seen = [np.atleast_2d(central[name]) for name in (*COLUMNS, "link_mask", "link_target")]
    shared = np.atleast_2d(np.concatenate([central[name] for name in _SHARED], axis=-1))
    rows = 1 + seen[-1].shape[1] // seats
    views = np.empty((len(shared), seats, rows * _WIDTH + shared.shape[1]), np.float32)
    run_split(threads, _fill_views, np.arange(len(views)), views, shared, *seen)
    return views.reshape(*batch, seats, -1)


@inline_kernel
def _write_row(view: np.ndarray, row: Index, node: np.ndarray, rate: np.float32) -> None:
    for column in range(_RATE):
        view[row * _WIDTH + column] = node[column]
    view[row * _WIDTH + _RATE] = rate


@kernel
def _fill_views(
    envs: np.ndarray,
    views: np.ndarray,
    shared: np.ndarray,
    node_mask: np.ndarray,
    task_mask: np.ndarray,
    backlog: np.ndarray,
    cpu_speed: np.ndarray,
    link_rate: np.ndarray,
    link_mask: np.ndarray,
    link_target: np.ndarray,
) -> None:
    seats, table_size = views.shape[1], views.shape[2] - shared.shape[1]
    places, nodes = link_mask.shape[1] // seats, np.empty((node_mask.shape[1], _RATE), np.float32)
    heard = np.empty(seats, np.int64)  # how many rows of each car hold links that lead to it
    for env in envs:
        for node in range(len(nodes)):
            nodes[node, 0] = node_mask[env, node]
            nodes[node, 1] = node < seats and task_mask[env, node] > 0
            nodes[node, 2], nodes[node, 3] = backlog[env, node], cpu_speed[env, node]
        for seat in range(seats):
            for i in range(table_size):
                views[env, seat, i] = heard[seat] = 0
            for i in range(shared.shape[1]):
                views[env, seat, table_size + i] = shared[env, i]
            _write_row(views[env, seat], np.int64(0), nodes[seat], np.float32(0))
        for seat in range(seats):
            for place in range(places):
                link = seat * places + place
                if link_mask[env, link]:
                    target = min(len(nodes) - 1, int(link_target[env, link] * len(nodes) + 0.5))
                    rate = link_rate[env, link]
                    _write_row(views[env, seat], 1 + place, nodes[target], rate)
                    if target < seats:
                        heard[target] = min(heard[target] + 1, places - 1)
                        _insert_by_rate(views[env, target], heard[target], nodes[seat], rate)


@inline_kernel
def _insert_by_rate(view: np.ndarray, last_row: int, node: np.ndarray, rate: np.float32) -> None:
    """Put a link among the rows from 1 to `last_row`, the fastest first. The slowest drops out."""
    row = last_row
    if rate > view[row * _WIDTH + _RATE]:
        while row > 1 and rate > view[(row - 1) * _WIDTH + _RATE]:
            for i in range(row * _WIDTH, (row + 1) * _WIDTH):
                view[i] = view[i - _WIDTH]
            row -= 1
        _write_row(view, row, node, rate)


@kernel
def _add_targets_costs(targets: np.ndarray, node_costs_s: np.ndarray) -> np.ndarray:
    costs_s = np.empty(targets.shape[:2])
    for env in range(len(targets)):
        for seat in range(targets.shape[1]):
            others_s = 0.0
            for place in range(targets.shape[2]):
                if targets[env, seat, place] != EMPTY:
                    others_s += node_costs_s[env, targets[env, seat, place]]
            costs_s[env, seat] = node_costs_s[env, seat] + others_s
    return costs_s


class Views:
    """The cars' parts of one slot. A car's action is its row of the central one."""

    def __init__(self, slot: QueueSlot) -> None:
        self._slot = slot

    def split_observation(self, central: Mapping[str, np.ndarray]) -> np.ndarray:
        return car_views(central)

    def join_actions(self, actions: np.ndarray) -> np.ndarray:
        return actions.ravel()


class QueueCars(Cars):
    """Every car acts, since an idle one may be sent work, or still hold some."""

    def __init__(self, simulator: QueueSimulator, reward: str) -> None:
        super().__init__(simulator, reward)
        rows = simulator.scenario.link_places + 2
        self.view_space = view_space(simulator.observation_space)
        self.action_space = car_action_space(simulator.action_space, rows)

    def observe(self, simulator: QueueSimulator, central: Mapping[str, np.ndarray]) -> np.ndarray:
        self.is_acting = simulator.state.cpu_hz[:, : simulator.seats] > 0
        if self._reward == "linked":
            self._targets = simulator.state.link_target.copy()
        return car_views(central, simulator.threads).reshape(self.is_acting.size, -1)

    def _linked_costs_s(self, node_costs_s: np.ndarray) -> np.ndarray:
        """A car's own cost, and those of the nodes that it can send to."""
        return _add_targets_costs(self._targets, node_costs_s)
