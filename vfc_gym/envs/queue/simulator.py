"""The dynamics of VFCQueue-v0: backlogs on top of the road."""

import numpy as np

from ...channel.gains import Channel, apply_model
from ...channel.rf import loss_to_gain
from ...forms.observations import space_of
from ...forms.simulator import Obs, Outcome, Simulator
from ...jit import Records, fixed_types, kernel, run_split
from ...links.places import EMPTY
from ...links.rates import Medium
from .actions import SPEEDS, action_space, read_action
from .constants import Constants
from .costs import LEDGER, clean_up, cost_parts_s, play_slot
from .observations import blank_observation, layout, write_observations
from .scenario import QueueScenario
from .servers import server_positions_m
from .slot import QueueSlot
from .uplinks import nearest_servers, path_gains, uplink_medium, write_uplinks

# The clean-up counts as waiting, energy and computed bits of the slot that pays for it.
SCORE = np.dtype(
    [
        ("cost_s", "f8"),
        ("waiting_cost_s", "f8"),
        ("energy_cost_s", "f8"),
        ("drop_cost_s", "f8"),
        ("energy_j", "f8"),
        ("num_tasks", "i8"),
        ("arrived_bits", "f8"),
        ("computed_bits", "f8"),
        ("dropped_bits", "f8"),
        ("backlog_bits", "f8"),  # what carries over
    ]
)

_write_observations = fixed_types(write_observations)


class QueueSimulator(Simulator):
    """Its tables are batches of `QueueSlot`'s arrays."""

    scenario: QueueScenario
    scenario_type, action_modes = QueueScenario, ("full", "discrete")
    score_type, cost_key, terminates = SCORE, "cost_s", True

    def __init__(self, scenario: QueueScenario, num_envs: int = 1, threads: int = 1) -> None:
        super().__init__(scenario, num_envs, threads)
        self.constants, self.servers_m = Constants.of(scenario), server_positions_m(scenario)
        seats, places = self.seats, scenario.link_places + 1
        self.nodes = seats + len(self.servers_m)
        self.check_size(self.nodes)
        self.cost_unit = seats * self.constants.task_probability or 1.0
        self.observation_space = space_of(layout(seats, self.nodes, places))
        self.action_space = action_space(seats, places, scenario.action_mode)

        self.arrived_bits, self.backlog_bits = np.zeros((2, num_envs, self.nodes))
        self.cpu_hz = np.full((num_envs, self.nodes), scenario.edge_cpu_hz)
        self.link_target = np.full((num_envs, seats, places), EMPTY)
        self.link_rate_bps = np.zeros((num_envs, seats, places))
        self.slots_left = np.zeros(num_envs, np.int64)
        self.cleans_up = np.zeros((num_envs, self.nodes), bool)  # after the slot last played
        self._ledgers = np.zeros((num_envs, self.nodes), LEDGER)
        self._uplink = uplink_medium(scenario)

    def step(self, envs: np.ndarray, actions: np.ndarray) -> Outcome:
        outcome, links = self.blank_outcome(), (self.link_target, self.link_rate_bps)
        state = self.backlog_bits, self.cpu_hz, *links, actions, self._ledgers
        run_split(self.threads, _play, envs, self.constants, *state)
        self.advance(envs)  # only now is it known who leaves
        road = self.loads, self.traffic.entered, self.slots_left, self.arrived_bits, self.cpu_hz
        books = self.cleans_up, self._ledgers, *outcome
        run_split(self.threads, _settle, envs, self.constants, *road, *books)
        self._open_slots(envs)
        return outcome

    def start(self, envs: np.ndarray, seeds: np.ndarray) -> None:
        super().start(envs, seeds)
        self._ledgers[envs], self.slots_left[envs] = 0, self.scenario.episode_slots
        self._open_slots(envs)

    def observe(self) -> Obs:
        num_envs, seats, places = self.link_target.shape
        out = blank_observation(num_envs, seats, self.nodes, places)
        arguments = *self._tables(), self.slots_left, self.constants, out
        run_split(self.threads, _write_observations, self.all_envs, *arguments)
        return out._asdict()

    def slot(self, env: int) -> QueueSlot:
        tables = (table[env].copy() for table in self._tables())
        return QueueSlot(*tables, int(self.slots_left[env]), self.constants)  # type: ignore[call-arg, arg-type]

    def live_choices(self) -> np.ndarray:
        return np.insert(self.link_target != EMPTY, 0, True, axis=2).repeat(SPEEDS, axis=2)

    def _tables(self) -> tuple[np.ndarray, ...]:
        nodes = self.arrived_bits, self.backlog_bits, self.cpu_hz
        return *nodes, self.link_target, self.link_rate_bps

    def _open_slots(self, envs: np.ndarray) -> None:
        """Add the road's new tasks to what was left, and draw the uplinks."""
        self.is_ready = False
        road = self.loads, self.places, self._ledgers
        run_split(self.threads, _take_road, envs, *road, *self._tables())
        links, poses = (self.link_target, self.link_rate_bps), self.traffic.poses
        if len(self.servers_m) and callable(model := self.scenario.rf_model):
            for env in envs:
                nearest, distances_m = nearest_servers(
                    poses[env], self.servers_m, self.channel.ring_m
                )
                gains = np.asarray(loss_to_gain(apply_model("rf_model", model, distances_m)), "f4")  # type: ignore[arg-type]
                row = *(table[env] for table in links), poses[env], nearest, gains
                write_uplinks(*row, self._uplink, *self.clocks[env])  # type: ignore[call-arg, arg-type]
        elif len(self.servers_m):
            constants = self.servers_m, self.channel, self._uplink
            run_split(self.threads, _draw_uplinks, envs, *links, poses, self.clocks, *constants)
        self.is_ready = True


@kernel
def _play(
    envs: np.ndarray,
    constants: Constants,
    backlog_bits: np.ndarray,
    cpu_hz: np.ndarray,
    link_target: np.ndarray,
    link_rate_bps: np.ndarray,
    actions: np.ndarray,
    ledgers: np.ndarray,
) -> None:
    shape = link_target.shape[1:]
    cpu_speed, send, sent_bits = np.empty(shape[0]), np.empty(shape), np.empty(shape)
    for env in envs:
        read_action(actions[env], cpu_speed, send)
        state = backlog_bits[env], cpu_hz[env], link_target[env], link_rate_bps[env]
        play_slot(constants, *state, cpu_speed, send, sent_bits, ledgers[env])


@fixed_types
@kernel
def _settle(
    envs: np.ndarray,
    constants: Constants,
    next_loads: Records,
    entered: np.ndarray,
    slots_left: np.ndarray,
    arrived_bits: np.ndarray,
    cpu_hz: np.ndarray,
    cleans_up: np.ndarray,
    ledgers: Records,
    scores: Records,
    node_costs_s: np.ndarray,
) -> None:
    """Charge the clean-ups that are due, and add up the ledgers."""
    for env in envs:
        score = scores[env]
        slots_left[env] -= 1
        for node in range(ledgers.shape[1]):
            entry, is_car = ledgers[env, node], node < entered.shape[1]
            has_left = is_car and (entered[env, node] or next_loads[env, node].cpu_hz == 0)
            cleans_up[env, node] = has_left or slots_left[env] == 0
            if cleans_up[env, node]:
                clean_up(constants, entry, cpu_hz[env, node], is_car)
            waiting_s, energy_s, drops_s = cost_parts_s(constants, entry)
            node_costs_s[env, node] = waiting_s + energy_s + drops_s
            score.waiting_cost_s += waiting_s
            score.energy_cost_s += energy_s
            score.drop_cost_s += drops_s
            score.energy_j += entry.energy_j
            score.num_tasks += arrived_bits[env, node] > 0
            score.arrived_bits += arrived_bits[env, node]
            score.computed_bits += entry.computed_bits
            score.dropped_bits += entry.dropped_bits
            score.backlog_bits += entry.left_bits
        score.cost_s = score.waiting_cost_s + score.energy_cost_s + score.drop_cost_s


@fixed_types
@kernel
def _take_road(
    envs: np.ndarray,
    loads: Records,
    places: Records,
    ledgers: Records,
    arrived_bits: np.ndarray,
    backlog_bits: np.ndarray,
    cpu_hz: np.ndarray,
    link_target: np.ndarray,
    link_rate_bps: np.ndarray,
) -> None:
    _, seats, link_places = places.shape
    for env in envs:
        for seat in range(seats):
            load = loads[env, seat]
            arrived_bits[env, seat], cpu_hz[env, seat] = load.task_bits, load.cpu_hz
            for place in range(link_places):
                link = places[env, seat, place]
                link_target[env, seat, place] = link.sv_seat
                link_rate_bps[env, seat, place] = link.vlc_rate_bps + link.rf_rate_bps
        for node in range(ledgers.shape[1]):
            backlog_bits[env, node] = ledgers[env, node].left_bits + arrived_bits[env, node]


@fixed_types
@kernel
def _draw_uplinks(
    envs: np.ndarray,
    link_target: np.ndarray,
    link_rate_bps: np.ndarray,
    poses: np.ndarray,
    clocks: Records,
    servers_m: np.ndarray,
    channel: Channel,
    medium: Medium,
) -> None:
    for env in envs:
        nearest, distances_m = nearest_servers(poses[env], servers_m, channel.ring_m)
        gains, clock = path_gains(distances_m, channel.radio), clocks[env]
        row = link_target[env], link_rate_bps[env], poses[env], nearest, gains
        write_uplinks(*row, medium, clock.episode_key, clock.slot_index)
