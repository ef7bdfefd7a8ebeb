"""`Road`: the cars, tasks and links alone, for an environment of the user's own."""

import warnings
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding

from ..road.batch import Roads
from ..road.uplinks import uplink_medium, uplink_rates_bps
from ..scenario import Scenario, road_scenario
from ..scenario.declarations import SERVERS
from ..scenario.fields import ends
from ..scenario.files import ScenarioSource
from ..scenario.rules import Count
from ..traffic.vehicles import Vehicles
from .base import draw_seeds


@dataclass(frozen=True, eq=False)
class RoadSlot:
    """One slot of a `Road` with N seats and S servers. The arrays are the caller's to keep.

    A seat is a car's index in these arrays. A car keeps its seat while it is on the road. On a
    trace, some seats are empty. A car has P places for links and K uplinks.

    Attributes:
        time_s: When the slot begins, from the start of the episode.
        vehicles: An entry for each seat. An empty seat has the id None, and NaN for numbers.
        has_entered: (N,), whether the seat's car is new in this slot.
        cpu_hz: (N,), and 0 for an empty seat.
        task_bits, cycles_per_bit: (N,), the task that arrives at each car, or 0 for none.
        deadline_s, priority: (N,), as `arrivals` gives them, and otherwise 0.
        link_target: (N, P), the seats of the cars without a task that a car with one can send
            to. The fastest link is first, and -1 is no link.
        link_rate_bps: (N, P), by light and radio together, and 0 for no link.
        vlc_rate_bps, rf_rate_bps: (N, P), the two parts of that rate.
        server_cpu_hz: (S,), the same throughout an episode.
        uplink_server: (N, K), each car's nearest servers, the nearest first; -1 for an empty seat.
        uplink_rate_bps: (N, K), with the server's whole band, for a car that sends `rf_power_w`.
    """

    time_s: float
    vehicles: Vehicles
    has_entered: np.ndarray
    cpu_hz: np.ndarray
    task_bits: np.ndarray
    cycles_per_bit: np.ndarray
    deadline_s: np.ndarray
    priority: np.ndarray
    link_target: np.ndarray
    link_rate_bps: np.ndarray
    vlc_rate_bps: np.ndarray
    rf_rate_bps: np.ndarray
    server_cpu_hz: np.ndarray
    uplink_server: np.ndarray
    uplink_rate_bps: np.ndarray


class Road:
    """Moving cars with their tasks and links, and no actions, costs or rewards.

    `reset` and `step` each return a `RoadSlot`. With the same settings and seed, it holds the
    tasks and links of VFC-v0.

    Args:
        scenario: A `Scenario`, or the path of a file that holds one.
        uplinks_per_car: To how many of its nearest servers each car has an uplink; 1 by default.
            The road has servers only if this or one of their fields, like `edge_spacing_m`, is set.
        **settings: Fields of the scenario. Set `episode_slots` to the length of your episodes,
            since a trace and `arrivals` last only that long.

    Attributes:
        num_seats: N, the most cars on the road at once.
        server_positions_m: Each server's (x, y), (S, 2).
    """

    def __init__(
        self,
        scenario: ScenarioSource = None,
        *,
        uplinks_per_car: int | None = None,
        **settings: Any,
    ) -> None:
        played = road_scenario(scenario, **settings)
        if uplinks_per_car is not None and played.edge_cpu_hz is None:
            played = road_scenario(played, edge_cpu_hz=SERVERS["edge_cpu_hz"])
        self._roads = Roads(played)
        if played.edge_cpu_hz is not None:
            count = 1 if uplinks_per_car is None else uplinks_per_car
            self._roads.add_servers(Count(0, 64)("uplinks_per_car", count))
        self.num_seats, self.server_positions_m = self._roads.seats, self._roads.servers_m.copy()
        self._rng, _ = seeding.np_random()

    @property
    def scenario(self) -> Scenario:
        """The settings. For others, make a new road."""
        return self._roads.scenario

    def reset(self, seed: int | None = None) -> RoadSlot:
        """Start an episode. Without a seed, it is the next one that the last seed leads to."""
        if seed is not None:
            self._rng, _ = seeding.np_random(Count(0, 2**128)("seed", seed))
        seeds = draw_seeds(self._rng)
        self._roads.start(self._roads.all_envs, seeds)
        low_hz, high_hz = ends(self.scenario.edge_cpu_hz or 0)
        servers = len(self._roads.servers_m)
        self._server_cpu_hz = np.random.default_rng(seeds).uniform(low_hz, high_hz, servers)
        return self._slot()

    def step(self) -> RoadSlot:
        """Move on by one slot."""
        roads, slots = self._roads, self.scenario.episode_slots
        if not roads.is_ready:
            raise gym.error.ResetNeeded("Call reset() first.")
        if self.scenario.trace is not None and roads.clocks["slot_index"].item() == slots:
            warnings.warn(
                f"After episode_slots = {slots}, the trace may end and its cars stand still; "
                "raise episode_slots, or call reset.",
                stacklevel=2,
            )
        roads.advance(roads.all_envs)
        return self._slot()

    def _slot(self) -> RoadSlot:
        roads, scenario = self._roads, self.scenario
        loads, places, uplinks = roads.loads[0], roads.places[0], roads.uplinks[0]
        is_taken, slot_index = loads["cpu_hz"] > 0, roads.clocks["slot_index"].item()
        rates_bps = np.zeros(uplinks.shape)
        if uplinks.size:
            rates_bps = uplink_rates_bps(uplinks, uplink_medium(scenario, scenario.rf_power_w))
        return RoadSlot(
            time_s=slot_index * scenario.slot_s,
            vehicles=_by_seat(roads.traffic.vehicles(0), is_taken),
            has_entered=roads.traffic.entered[0].copy() if slot_index else is_taken,
            **{name: loads[name].copy() for name in loads.dtype.names or ()},
            link_target=places["sv_seat"].copy(),
            link_rate_bps=places["vlc_rate_bps"] + places["rf_rate_bps"],
            vlc_rate_bps=places["vlc_rate_bps"].copy(),
            rf_rate_bps=places["rf_rate_bps"].copy(),
            server_cpu_hz=self._server_cpu_hz.copy(),
            uplink_server=np.where(is_taken[:, None], uplinks["server"], -1),
            uplink_rate_bps=rates_bps,
        )


def _by_seat(cars: Vehicles, is_taken: np.ndarray) -> Vehicles:
    """The `cars`, which are in the order of their seats, with an entry for each empty seat too."""
    if is_taken.all():
        return cars
    names = iter(cars.ids)
    parts: dict[str, Any] = {"ids": tuple(next(names) if taken else None for taken in is_taken)}
    for name, values in vars(cars).items():
        if name != "ids" and values is not None:
            parts[name] = np.full(len(is_taken), np.nan)
            parts[name][is_taken] = values
    return Vehicles(**parts)
