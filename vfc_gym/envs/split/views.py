"""Between the central observation and action and each car's own.

A car's view is a table. Row 0 is the car itself, and row k is the car at the other end of its
k-th fastest link, with that link's rates. Its action has one entry for each row.
"""

from collections.abc import Mapping
from operator import itemgetter

import numpy as np
from gymnasium import spaces

from ...errors import InputError
from ...forms.cars import Cars, car_action_space
from ...kernels import Records, kernel, run_split
from ...links.places import EMPTY
from ...scenario import MAX_VEHICLES
from ...scenario.rules import Count
from .simulator import SplitSimulator
from .slot import Slot

_CAR_COLUMNS = ("task_mask", "service_mask", "task_size", "intensity", "cpu_speed")
_LINK_COLUMNS = ("vlc_rate", "rf_rate")
COLUMNS = _CAR_COLUMNS + _LINK_COLUMNS
_WIDTH, _FIRST_RATE = len(COLUMNS), len(_CAR_COLUMNS)
_car_columns, _link_columns = itemgetter(*_CAR_COLUMNS), itemgetter(*_LINK_COLUMNS)

# Its two seats, its place at the sender, and its row in the receiver's view.
_LINK = np.dtype([(name, "i4") for name in ("sender", "receiver", "place", "row")])


def view_space(central: spaces.Dict, max_links: int) -> spaces.Box:
    """The space of one flattened view, with the bounds of the central observation."""
    low, high = (
        np.tile([getattr(central[name], bound)[0] for name in COLUMNS], 1 + max_links)
        for bound in ("low", "high")
    )
    return spaces.Box(low, high)


class Views:
    """Where each link of a slot stands in the views of its two cars.

    Made from a simulator, it covers the slots of B roads. Made from a slot, B is 1. An idle car
    with more than `max_links` links sees the fastest, and gives the rest no CPU.

    Attributes:
        is_acting: (B, N), the cars whose action counts.
    """

    def __init__(
        self, slot: Slot | SplitSimulator, max_links: int, action_mode: str, threads: int = 1
    ) -> None:
        seats, places = slot.places.shape[-2:]
        by_road = slot.places.reshape(-1, seats, places)
        roads, self._places, self._is_full = len(by_road), places, action_mode == "full"
        self._shape, self._rows = (roads, seats, 1 + max_links), 1 + max_links
        self._links, self._counts = np.empty((roads, seats * places), _LINK), np.empty(roads, int)
        self._threads, self._lists = threads, (np.arange(roads), self._links, self._counts)
        self._has_task = slot.loads.reshape(roads, seats)["task_bits"] > 0
        self.is_acting = self._has_task & self._is_full
        senders_choose = action_mode == "discrete"
        run_split(threads, _list_links, *self._lists, by_road, senders_choose, self.is_acting)

    def split_observation(self, central: Mapping[str, np.ndarray]) -> np.ndarray:
        """Each car's flattened view, (B · N, rows · columns)."""
        roads, seats, rows = self._shape
        cars, rates = np.array(_car_columns(central), "f4"), np.array(_link_columns(central), "f4")
        if (cars.size, rates.size) != (len(cars) * roads * seats, len(rates) * self._links.size):
            raise InputError("The observation is not that of this slot; pass it as it was given.")
        views = np.empty((roads * seats, rows * _WIDTH), np.float32)
        columns = cars.reshape(len(cars), -1), rates.reshape(len(rates), -1)
        run_split(self._threads, _fill_views, *self._lists, *columns, views)
        return views

    def join_actions(self, actions: np.ndarray) -> np.ndarray:
        """The central action that the cars' `actions`, (N, rows) or (B, N, rows), add up to."""
        width = 1 + 2 * self._places if self._is_full else self._places
        central = np.empty((*self._shape[:2], width), np.float32)
        weights = np.ascontiguousarray(actions, np.float32).reshape(self._shape)
        run_split(self._threads, _join_actions, *self._lists, self._has_task, weights, central)
        return central.reshape(*actions.shape[:-2], -1)

    def split_action(self, central: np.ndarray) -> np.ndarray:
        """The inverse of `join_actions`, (B, N, rows)."""
        central = central.reshape(*self._shape[:2], -1)
        actions = np.full(self._shape, -1, np.float32)
        is_link = np.arange(self._links.shape[1]) < self._counts[:, None]
        env, links = np.nonzero(is_link)[0], self._links[is_link]
        sender, receiver, place, row = (links[name] for name in _LINK.names or ())
        cpu_weights, is_seen = central[env, sender, place - self._places], row < self._rows
        if (cpu_weights[~is_seen] > -1).any():
            raise InputError(
                f"The decision uses a link beyond an idle car's {self._rows - 1} fastest; "
                "raise max_links or leave it out."
            )
        actions[env[is_seen], receiver[is_seen], row[is_seen]] = cpu_weights[is_seen]
        if self._is_full:
            actions[self._has_task, 0] = central[self._has_task, 0]
            actions[env, sender, 1 + place] = central[env, sender, 1 + place]
        return actions

    def linked_costs_s(self, node_costs_s: np.ndarray) -> np.ndarray:
        """A task car's own delay, and for an idle car the sum over its links' tasks, (B, N)."""
        costs_s = node_costs_s.copy()
        _add_senders_costs(*self._lists, costs_s)
        return costs_s


class SplitCars(Cars):
    """A car with a task acts on how to split it, and an idle one on how to share its CPU."""

    options, own_cost_key = ("max_links",), "tpd_s"

    def __init__(
        self, simulator: SplitSimulator, reward: str, max_links: int | None = None
    ) -> None:
        super().__init__(simulator, reward)
        least = simulator.scenario.link_places
        asked = max(least, simulator.seats - 1) if max_links is None else max_links
        self.max_links = Count(least, MAX_VEHICLES)("max_links", asked)
        self.view_space = view_space(simulator.observation_space, self.max_links)
        self.action_space = car_action_space(simulator.action_space, 1 + self.max_links)

    def observe(self, simulator: SplitSimulator, central: Mapping[str, np.ndarray]) -> np.ndarray:
        mode = simulator.scenario.action_mode
        self._views = Views(simulator, self.max_links, mode, simulator.threads)
        self.is_acting = self._views.is_acting
        return self._views.split_observation(central)

    def join_actions(self, actions: np.ndarray) -> np.ndarray:
        return self._views.join_actions(actions) if self.action_space.shape else actions

    def split_actions(self, central: np.ndarray) -> np.ndarray:
        return self._views.split_action(central) if self.action_space.shape else central

    def _linked_costs_s(self, node_costs_s: np.ndarray) -> np.ndarray:
        return self._views.linked_costs_s(node_costs_s)


@kernel
def _list_links(
    envs: np.ndarray,
    links: Records,
    counts: np.ndarray,
    places: Records,
    senders_choose: bool,
    is_acting: np.ndarray,
) -> None:
    """List each road's links, and rank those of each receiver by rate. The earlier wins a tie."""
    # The links to one receiver form a chain, from its `latest` through each one's `earlier`.
    latest, earlier = np.empty(places.shape[1], np.int64), np.empty(links.shape[1], np.int64)
    rates_bps = np.empty(links.shape[1])
    for env in envs:
        count = 0
        for seat in range(len(latest)):
            latest[seat] = EMPTY
        for seat in range(len(latest)):
            for place in range(places.shape[2]):
                found = places[env, seat, place]
                rate_bps = found.vlc_rate_bps + found.rf_rate_bps
                if found.sv_seat == EMPTY or rate_bps <= 0:
                    continue
                link, other = links[env, count], latest[found.sv_seat]
                link.sender, link.receiver, link.place, link.row = seat, found.sv_seat, place, 1
                rates_bps[count], earlier[count], latest[found.sv_seat] = rate_bps, other, count
                while other != EMPTY:
                    links[env, other].row += rates_bps[other] < rate_bps
                    link.row += rates_bps[other] >= rate_bps
                    other = earlier[other]
                is_acting[env, seat if senders_choose else found.sv_seat] = True
                count += 1
        counts[env] = count


@kernel
def _fill_views(
    envs: np.ndarray,
    links: Records,
    counts: np.ndarray,
    cars: np.ndarray,
    rates: np.ndarray,
    views: np.ndarray,
) -> None:
    seats, size = len(views) // len(links), views.shape[1]
    places = links.shape[1] // seats
    for env in envs:
        for car in range(env * seats, (env + 1) * seats):
            for i in range(size):
                views[car, i] = 0
            for column in range(_FIRST_RATE):
                views[car, column] = cars[column, car]
        for link in links[env, : counts[env]]:
            sender, receiver = env * seats + link.sender, env * seats + link.receiver
            for own, other, start in (
                (sender, receiver, (1 + link.place) * _WIDTH),
                (receiver, sender, link.row * _WIDTH),
            ):
                if start < size:
                    for column in range(_FIRST_RATE):
                        views[own, start + column] = cars[column, other]
                    for column in range(_WIDTH - _FIRST_RATE):
                        rate = rates[column, sender * places + link.place]
                        views[own, start + _FIRST_RATE + column] = rate


@kernel
def _join_actions(
    envs: np.ndarray,
    links: Records,
    counts: np.ndarray,
    has_task: np.ndarray,
    actions: np.ndarray,
    central: np.ndarray,
) -> None:
    """A seat's row of `central` ends with P CPU weights. In "full" mode, its task's come first."""
    _, seats, width = central.shape
    first_cpu_weight = width - links.shape[1] // seats
    for env in envs:
        for seat in range(seats):
            for i in range(width):
                central[env, seat, i] = -1
            if first_cpu_weight and has_task[env, seat]:
                central[env, seat, 0] = actions[env, seat, 0]
        for link in links[env, : counts[env]]:
            if first_cpu_weight:
                weight = actions[env, link.sender, 1 + link.place]
                central[env, link.sender, 1 + link.place] = weight
            if link.row < actions.shape[2]:
                weight = actions[env, link.receiver, link.row]
                central[env, link.sender, first_cpu_weight + link.place] = weight


@kernel
def _add_senders_costs(
    envs: np.ndarray, links: Records, counts: np.ndarray, costs_s: np.ndarray
) -> None:
    for env in envs:
        for link in links[env, : counts[env]]:
            costs_s[env, link.receiver] += costs_s[env, link.sender]
