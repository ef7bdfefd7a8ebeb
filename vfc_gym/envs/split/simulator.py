"""The dynamics of a batch of environments. The single environment is a batch of one."""

import numpy as np

from ...channel.gains import Channel, Gains, builtin_gains, has_custom_model, scenario_gains
from ...channel.rf import Radio
from ...channel.vlc import Optics
from ...errors import InputError
from ...jit import KernelState, fixed_types, kernel, run_split
from ...links.places import PLACE, connect_strongest
from ...links.rates import Media
from ...road.loads import LOAD, Workload, draw_loads, split_roles
from ...scenario import Scenario
from ...traffic.external import ExternalTraffic, open_mobility
from ...traffic.ring import RingTraffic
from .actions import shares_from_action
from .delays import SCORE, write_score
from .observations import Observation, blank_observation, write_observations
from .problem import make_problem
from .slot import Slot

MAX_LINK_PLACES = 9_000_000  # cars × environments × places: a million cars by default

_CLOCK = np.dtype([("episode_key", "u8"), ("slot_index", "i8")])


@kernel
def _tick(envs: np.ndarray, clocks: np.ndarray) -> None:
    for env in envs:
        clocks[env].slot_index += 1


_write_observations = fixed_types(write_observations)


@fixed_types
@kernel
def _draw_slots(
    envs: np.ndarray,
    clocks: np.ndarray,
    poses: np.ndarray,
    loads: np.ndarray,
    places: np.ndarray,
    workload: Workload,
    channel: Channel,
    media: Media,
) -> None:
    for env in envs:
        key, slot_index = clocks[env].episode_key, clocks[env].slot_index
        draw_loads(loads[env], poses[env], workload, key, slot_index)
        tvs, svs = split_roles(loads[env])
        gains = builtin_gains(poses[env], tvs, svs, channel, key, slot_index)
        connect_strongest(places[env], tvs, svs, gains, media)


@kernel
def _score_actions(
    envs: np.ndarray,
    loads: np.ndarray,
    places: np.ndarray,
    actions: np.ndarray,
    full: bool,
    deadline_s: float,
    scores: np.ndarray,
) -> None:
    for env in envs:
        problem = make_problem(loads[env], places[env])
        shares = shares_from_action(problem, actions[env], places.shape[2], full)
        write_score(scores[env], problem, shares, deadline_s)


class Simulator(KernelState):
    """B independent roads with N seats each. Methods take the indices of those to work on.

    Attributes:
        is_ready: Whether the tables describe a slot. Kernels do not check indices, so none may
            read tables that an error in a user's model, or an interrupt, left half drawn.
    """

    def __init__(self, scenario: Scenario, num_envs: int = 1, threads: int = 1) -> None:
        on_ring = scenario.trace is None and scenario.mobility is None
        mobility = None if on_ring else open_mobility(scenario)
        self.seats = scenario.num_vehicles if mobility is None else int(mobility.max_vehicles)
        if num_envs * self.seats > (limit := MAX_LINK_PLACES // max(9, scenario.link_places)):
            raise InputError(
                f"{self.seats:,} cars × {num_envs:,} environments is past the limit of {limit:,}; "
                "lower num_envs or num_vehicles."
            )
        self.scenario, self.threads = scenario, threads
        self.traffic: RingTraffic | ExternalTraffic = (
            RingTraffic(scenario, num_envs)
            if mobility is None
            else ExternalTraffic(scenario, mobility, num_envs)
        )
        self.is_ready = False
        self.all_envs = np.arange(num_envs)
        self.clocks = np.zeros(num_envs, _CLOCK)
        self.loads = np.zeros((num_envs, self.seats), LOAD)
        self.places = np.zeros((num_envs, self.seats, scenario.link_places), PLACE)
        self.media = Media.of(scenario)
        self._workload = Workload.of(scenario)
        self._channel = Channel(Optics.of(scenario), Radio.of(scenario), self.traffic.ring_m)
        self._has_custom_model = has_custom_model(scenario)

    def start_episode(self, env: int, rng: np.random.Generator) -> None:
        """Set one road to the start of an episode; `draw_slots` must follow.

        Takes exactly two numbers from `rng`, so later episodes do not depend on the scenario.
        """
        self.is_ready = False
        traffic_seed, episode_key = rng.bit_generator.random_raw(2)
        self.clocks[env] = (episode_key, 0)
        self.traffic.reset(env, traffic_seed)

    def advance(self, envs: np.ndarray) -> None:
        """Move on by one slot; `draw_slots` must follow."""
        self.is_ready = False
        self.traffic.advance(envs)
        _tick(envs, self.clocks)

    def draw_slots(self, envs: np.ndarray) -> None:
        """Draw the tasks and links of the present slot."""
        poses = self.traffic.poses
        if self._has_custom_model:
            for env in envs:
                draw_loads(self.loads[env], poses[env], self._workload, *self.clocks[env])
                tvs, svs = split_roles(self.loads[env])
                connect_strongest(self.places[env], tvs, svs, self.gains(env), self.media)
        else:
            tables = self.clocks, poses, self.loads, self.places
            run_split(
                self.threads, _draw_slots, envs, *tables, self._workload, self._channel, self.media
            )
        self.is_ready = True

    def gains(self, env: int) -> Gains:
        """The present slot's gains. They are not stored: the same streams give them again."""
        tvs, svs = split_roles(self.loads[env])
        poses = self.traffic.poses[env]
        return scenario_gains(self.scenario, poses, tvs, svs, self._channel, *self.clocks[env])

    def score(self, envs: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """The `SCORE` of each checked action, (B,); zeros outside `envs`."""
        scores = np.zeros(len(self.loads), SCORE)
        full, deadline_s = self.scenario.action_mode == "full", self.scenario.slot_s
        arguments = self.loads, self.places, actions, full, deadline_s, scores
        run_split(self.threads, _score_actions, envs, *arguments)
        return scores

    def observe(self) -> Observation:
        """The present slot of every road."""
        out = blank_observation(*self.places.shape)
        arguments = self.loads, self.places, self.scenario.slot_s, out
        run_split(self.threads, _write_observations, self.all_envs, *arguments)
        return out

    def slot(self, env: int) -> Slot:
        """A copy of one road's present slot."""
        return Slot(self.loads[env].copy(), self.places[env].copy(), self.scenario.slot_s)
