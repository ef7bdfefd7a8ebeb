"""A batch of roads, slot after slot: cars, their tasks and their links. No action reaches them."""

import numpy as np

from ..channel.gains import Channel, Gains, builtin_gains, has_custom_model, scenario_gains
from ..channel.highway import SHADOW
from ..channel.rf import Radio
from ..channel.vlc import Optics
from ..errors import InputError
from ..jit import KernelState, fixed_types, kernel, run_split
from ..links.places import PLACE, connect_strongest
from ..links.rates import Media
from ..scenario import Scenario
from ..traffic.external import ExternalTraffic, open_mobility
from ..traffic.ring import RingTraffic
from .loads import LOAD, Workload, draw_loads, split_roles

MAX_LINK_PLACES = 9_000_000  # cars × environments × places: a million cars by default
MAX_SHADOWS = 32_000_000  # cars² × environments, at 16 bytes each

_CLOCK = np.dtype([("episode_key", "u8"), ("slot_index", "i8")])


@kernel
def _tick(envs: np.ndarray, clocks: np.ndarray) -> None:
    for env in envs:
        clocks[env].slot_index += 1


@fixed_types
@kernel
def _draw_slots(
    envs: np.ndarray,
    clocks: np.ndarray,
    poses: np.ndarray,
    entered: np.ndarray,
    loads: np.ndarray,
    places: np.ndarray,
    workload: Workload,
    channel: Channel,
    media: Media,
) -> None:
    for env in envs:
        key, slot_index = clocks[env].episode_key, clocks[env].slot_index
        draw_loads(loads[env], poses[env], entered[env], workload, key, slot_index)
        tvs, svs = split_roles(loads[env])
        gains = builtin_gains(poses[env], tvs, svs, channel, key, slot_index)
        connect_strongest(places[env], tvs, svs, gains, media)


class Roads(KernelState):
    """B independent roads with N seats each. Methods take the indices of those to work on.

    Attributes:
        loads: (B, N) of `LOAD`.
        places: (B, N, P) of `PLACE`, the links under the paper's rule.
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
        self.traffic: RingTraffic | ExternalTraffic = (
            RingTraffic(scenario, num_envs)
            if mobility is None
            else ExternalTraffic(scenario, mobility, num_envs)
        )
        self.is_ready = False
        self.seeds = np.zeros((num_envs, 2), np.uint64)
        self.clocks = np.zeros(num_envs, _CLOCK)
        self.loads = np.zeros((num_envs, self.seats), LOAD)
        self.places = np.zeros((num_envs, self.seats, scenario.link_places), PLACE)
        self.media = Media.of(scenario)
        self.channel = Channel(Optics.of(scenario), Radio.of(scenario), self.traffic.ring_m)
        self._workload = Workload.of(scenario)
        self._has_custom_model = has_custom_model(scenario)
        is_correlated = self.channel.radio.is_3gpp and scenario.rf_shadowing == "correlated"
        shadowed = self.seats * is_correlated
        if num_envs * shadowed**2 > MAX_SHADOWS:
            raise InputError(
                f"Correlated shadowing keeps {self.seats:,}² pairs × {num_envs:,} environments, "
                f"and the limit is {MAX_SHADOWS:,}; lower num_envs or num_vehicles."
            )
        self._shadows = np.zeros((num_envs, shadowed, shadowed), SHADOW)

    def check_size(self, nodes: int) -> None:
        """Refuse a batch with so many nodes on each road that it would fill the memory."""
        num_envs, limit = len(self.all_envs), MAX_LINK_PLACES // max(9, self.scenario.link_places)
        if num_envs * nodes > limit:
            servers = " and servers" * (nodes > self.seats)
            raise InputError(
                f"{nodes:,} cars{servers} × {num_envs:,} environments is past the limit of "
                f"{limit:,}; lower num_envs or num_vehicles."
            )

    def start(self, envs: np.ndarray, seeds: np.ndarray) -> None:
        """Begin an episode on each road. Its row of `seeds` is for the traffic and the streams."""
        self.is_ready = False
        self.seeds[envs], self._shadows[envs] = seeds, 0
        for env in envs.tolist():
            traffic_seed, episode_key = self.seeds[env]
            self.clocks[env] = (episode_key, 0)
            self.traffic.reset(env, traffic_seed)
        self._draw(envs)
        self.is_ready = True

    def advance(self, envs: np.ndarray) -> None:
        """Move on by one slot."""
        self.is_ready = False
        self.traffic.advance(envs)
        _tick(envs, self.clocks)
        self._draw(envs)
        self.is_ready = True

    def gains(self, env: int) -> Gains:
        """The present slot's gains. They are not stored: the same streams give them again."""
        tvs, svs = split_roles(self.loads[env])
        road = self.traffic.poses[env], tvs, svs, self.channel, self._shadows[env]
        return scenario_gains(self.scenario, *road, *self.clocks[env])

    def _draw(self, envs: np.ndarray) -> None:
        """Draw the tasks and links of a new slot."""
        poses, entered = self.traffic.poses, self.traffic.entered
        if not (self._has_custom_model or self.channel.radio.is_3gpp):
            tables = self.clocks, poses, entered, self.loads, self.places
            constants = self._workload, self.channel, self.media
            run_split(self.threads, _draw_slots, envs, *tables, *constants)
            return
        run_split(1 if self._has_custom_model else self.threads, self._draw_singly, envs)

    def _draw_singly(self, envs: np.ndarray) -> None:
        poses, entered = self.traffic.poses, self.traffic.entered
        for env in envs:
            if self._shadows.size:
                self._shadows[env, entered[env]] = self._shadows[env, :, entered[env]] = 0
            draw_loads(self.loads[env], poses[env], entered[env], self._workload, *self.clocks[env])
            tvs, svs = split_roles(self.loads[env])
            connect_strongest(self.places[env], tvs, svs, self.gains(env), self.media)
