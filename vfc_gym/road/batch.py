"""A batch of roads, slot after slot: cars, their tasks and their links. No action reaches them."""

import copy
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np

from ..channel.gains import Channel, Gains, has_custom_model, scenario_gains
from ..channel.highway import SHADOW
from ..channel.rf import Radio
from ..channel.vlc import Optics
from ..errors import InputError
from ..kernels import KernelState, Records, fixed_types, kernel, run_split
from ..kernels.streams import FADING, stream_key
from ..links.places import PLACE
from ..links.rates import Media
from ..links.strongest import connect_by_gains, connect_strongest
from ..scenario import Scenario
from ..traffic.external import ExternalTraffic, open_mobility
from ..traffic.recorded import RecordedTraffic
from ..traffic.ring import RingTraffic
from ..traffic.traces import TraceReplay
from .arrivals import OwnArrivals
from .loads import LOAD, Workload, draw_loads, split_roles
from .servers import server_positions_m
from .uplinks import UPLINK, draw_custom_uplinks, draw_uplinks

MAX_LINK_PLACES = 9_000_000  # cars × environments × places: a million cars by default
MAX_PAIR_BYTES = 2 * 10**9  # for whatever has an entry for each pair of cars, in all environments

_CLOCK = np.dtype([("episode_key", "u8"), ("slot_index", "i8")])


@fixed_types
@kernel
def _draw_next_loads(
    envs: np.ndarray,
    clocks: Records,
    poses: Records,
    entered: np.ndarray,
    loads: Records,
    workload: Workload,
) -> None:
    for env in envs:
        clock = clocks[env]
        clock.slot_index += 1
        key, slot_index = clock.episode_key, clock.slot_index
        draw_loads(loads[env], poses[env], entered[env], workload, key, slot_index)


@fixed_types
@kernel
def _connect_builtin(
    envs: np.ndarray,
    clocks: Records,
    poses: Records,
    loads: Records,
    places: Records,
    channel: Channel,
    media: Media,
) -> None:
    for env in envs:
        tvs, svs = split_roles(loads[env])
        key = stream_key(clocks[env].episode_key, FADING, clocks[env].slot_index)
        connect_strongest(places[env], poses[env], tvs, svs, channel, media, key)


class Roads(KernelState):
    """B independent roads with N seats each. Methods take the indices of those to work on.

    Public methods share the roads out among the threads, once for each call. Private ones work
    on one thread's share.

    Attributes:
        loads: (B, N) of `LOAD`.
        places: (B, N, P) of `PLACE`, the links under the paper's rule.
        arrivals: The user's own tasks, or None if the road draws them.
        servers_m: (S, 2), where the edge servers stand. There are none before `add_servers`.
        uplinks: (B, N, K) of `UPLINK`, to each car's nearest servers, the nearest first.
        seeds: (B, 2), all that each present episode depends on.
        is_ready: Whether the tables describe a slot. Kernels do not check indices, so none may
            read tables that an error in a user's model, or an interrupt, left half drawn.
    """

    def __init__(self, scenario: Scenario, num_envs: int = 1, threads: int = 1) -> None:
        on_ring = scenario.trace is None and scenario.mobility is None
        mobility = None if on_ring else open_mobility(scenario)
        self.seats = scenario.num_vehicles if mobility is None else int(mobility.max_vehicles)
        self.scenario, self.threads, self.all_envs = scenario, threads, np.arange(num_envs)
        self.check_size(self.seats)
        self.traffic: RingTraffic | RecordedTraffic | ExternalTraffic
        if mobility is None:
            self.traffic = RingTraffic(scenario, num_envs)
        elif scenario.trace is not None and isinstance(mobility, TraceReplay):
            self.traffic = RecordedTraffic(mobility, scenario.slot_s, num_envs)
        else:
            self.traffic = ExternalTraffic(scenario, mobility, num_envs)
        self.is_ready = False
        self.seeds = np.zeros((num_envs, 2), np.uint64)
        self.clocks = np.zeros(num_envs, _CLOCK)
        self.loads = np.zeros((num_envs, self.seats), LOAD)
        self.places = np.zeros((num_envs, self.seats, scenario.link_places), PLACE)
        self.media = Media.of(scenario)
        self.channel = Channel(Optics.of(scenario), Radio.of(scenario), self.traffic.ring_m)
        self._workload, self.arrivals = Workload.of(scenario), None
        if scenario.arrivals is not None:
            self.arrivals = OwnArrivals(scenario, num_envs)
            self._workload = self._workload._replace(task_chances=(1.0, 1.0, 1.0))
        self._is_builtin = not (has_custom_model(scenario) or self.channel.radio.is_3gpp)
        runs_user_code = has_custom_model(scenario) or self.arrivals is not None
        self._drawing_threads = 1 if runs_user_code else threads
        is_correlated = self.channel.radio.is_3gpp and scenario.rf_shadowing == "correlated"
        shadowed = self.seats * is_correlated
        self.check_pairs("Correlated shadowing", shadowed**2 * SHADOW.itemsize)
        self._shadows = np.zeros((num_envs, shadowed, shadowed), SHADOW)
        self.servers_m, self.uplinks = np.empty((0, 2)), np.zeros((num_envs, self.seats, 0), UPLINK)

    def add_servers(self, uplinks_per_car: int) -> None:
        """Set up the scenario's servers. A car has an uplink to that many of them, or to all."""
        self.servers_m = server_positions_m(self.scenario)
        self.check_size(self.seats + len(self.servers_m))
        reached = min(uplinks_per_car, len(self.servers_m))
        self.uplinks = np.zeros((*self.loads.shape, reached), UPLINK)

    def check_size(self, nodes: int) -> None:
        """Refuse a batch with so many nodes on each road that it would fill the memory."""
        num_envs, limit = len(self.all_envs), MAX_LINK_PLACES // max(9, self.scenario.link_places)
        if num_envs * nodes > limit:
            servers = " and servers" * (nodes > self.seats)
            raise InputError(
                f"{nodes:,} cars{servers} × {num_envs:,} environments is past the limit of "
                f"{limit:,}; lower num_envs or num_vehicles."
            )

    def check_pairs(self, keeper: str, bytes_per_road: int) -> None:
        """Likewise, for a table with an entry for each pair of cars."""
        if (total := len(self.all_envs) * bytes_per_road) > MAX_PAIR_BYTES:
            raise InputError(
                f"{keeper} needs {total / 1e9:,.1f} GB for all pairs of {self.seats:,} cars × "
                f"{len(self.all_envs):,} environments, and the limit is {MAX_PAIR_BYTES / 1e9:g} "
                "GB; lower num_envs or num_vehicles."
            )

    def start(self, envs: np.ndarray, seeds: np.ndarray) -> None:
        """Begin an episode on each road. Its row of `seeds` is for the traffic and the streams."""
        self.is_ready = False
        self.seeds[envs], self._shadows[envs] = seeds, 0
        self.clocks["episode_key"][envs], self.clocks["slot_index"][envs] = self.seeds[envs, 1], -1
        for env in envs.tolist():
            self.traffic.reset(env, self.seeds[env, 0])
            if self.arrivals is not None:
                self.arrivals.reset(env, self.seeds[env, 1])
        run_split(self._drawing_threads, self._begin, envs)
        self.is_ready = True

    def advance(self, envs: np.ndarray) -> None:
        """Move on by one slot."""
        self.advance_by(self._advance, envs)

    def advance_by(self, work: Callable[..., None], envs: np.ndarray, *arguments: Any) -> None:
        """Have each thread do `work(share, *arguments)`, which calls `_advance` on its share."""
        self.is_ready = False
        if not self.traffic.is_compiled:  # a user's code stays on the user's thread
            self.traffic.advance(envs)
        run_split(self._drawing_threads, work, envs, *arguments)
        self.is_ready = True

    def replay(self, move_on: Callable[[Self], object] | None = None) -> Iterator[Self]:
        """Show the whole episode that a batch of one is in, on a copy that starts it again.

        Args:
            move_on: Takes the copy to its next slot. By default, `advance` does.

        Yields:
            The same copy in each of the episode's slots, and then in the slot after them.
        """
        twin = copy.deepcopy(self, {id(self.scenario): self.scenario})
        twin.start(twin.all_envs, self.seeds)
        for slot_index in range(self.scenario.episode_slots + 1):
            if slot_index:
                (move_on or (lambda roads: roads.advance(roads.all_envs)))(twin)
            if slot_index == self.clocks["slot_index"].item():
                self._check_same_slot(twin)
            yield twin

    def gains(self, env: int) -> Gains:
        """The present slot's gains. They are not stored: the same streams give them again."""
        entered, shadows = self.traffic.entered[env], self._shadows[env]
        if shadows.size:
            shadows[entered] = shadows[:, entered] = 0
        road = self.traffic.poses[env], *split_roles(self.loads[env]), self.channel, shadows
        return scenario_gains(self.scenario, *road, *self.clocks[env])

    def _check_same_slot(self, twin: Self) -> None:
        tables = ("loads", "places", "uplinks")
        if not all(np.array_equal(getattr(self, name), getattr(twin, name)) for name in tables):
            raise InputError(
                "This episode does not repeat itself, so it has no hindsight. A mobility or "
                "arrivals must start afresh in reset and draw only from the rng that it gets, "
                "and a channel function must draw nothing."
            )

    def _begin(self, envs: np.ndarray) -> None:
        self._draw(envs)

    def _advance(self, envs: np.ndarray) -> None:
        if self.traffic.is_compiled:
            self.traffic.advance(envs)
        self._draw(envs)

    def _draw(self, envs: np.ndarray) -> None:
        """Draw the tasks and links of the next slot."""
        poses, entered = self.traffic.poses, self.traffic.entered
        _draw_next_loads(envs, self.clocks, poses, entered, self.loads, self._workload)
        if self.arrivals is not None:
            for env in envs.tolist():
                slot_index = self.clocks["slot_index"].item(env)
                self.arrivals.write(env, self.loads[env], slot_index, self.traffic.vehicles(env))
                self._check_own_tasks(env, slot_index)
        self._connect(envs)
        if self.uplinks.size:
            road = envs, self.uplinks, poses, self.clocks, self.servers_m, self.channel
            if callable(self.scenario.rf_model):
                draw_custom_uplinks(*road, self.scenario.rf_model)
            else:
                draw_uplinks(*road)

    def _check_own_tasks(self, env: int, slot_index: int) -> None:
        """An environment refuses or announces here what it cannot honour in `loads[env]`."""

    def _connect(self, envs: np.ndarray) -> None:
        if self._is_builtin:
            tables = self.clocks, self.traffic.poses, self.loads, self.places
            _connect_builtin(envs, *tables, self.channel, self.media)
            return
        for env in envs:
            (vlc, rf), roles = self.gains(env), split_roles(self.loads[env])
            connect_by_gains(self.places[env], *roles, Gains(vlc.T, rf.T), self.media)
