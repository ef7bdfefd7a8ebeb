"""The dynamics of VFCQueue-v0: backlogs on top of the road."""

import numpy as np

from ...forms.observations import space_of
from ...forms.simulator import Obs, Outcome, Simulator
from ...kernels import Records, fixed_types, kernel
from ...links.places import EMPTY
from ...links.rates import Medium, subchannel_rate_bps
from ...road.uplinks import uplink_medium
from ...scenario import Scenario
from .actions import SPEEDS, action_space, read_action
from .constants import Constants
from .costs import LEDGER, clean_up, cost_parts_s, play_slot
from .observations import Observation, layout, write_observations
from .scenario import QUEUE
from .slot import QueueSlot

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

    declaration, action_modes = QUEUE, ("full", "discrete")
    score_type, cost_key, terminates = SCORE, "cost_s", True

    def __init__(self, scenario: Scenario, num_envs: int = 1, threads: int = 1) -> None:
        super().__init__(scenario, num_envs, threads)
        self.add_servers(uplinks_per_car=1)
        self.constants = Constants.of(scenario)
        seats, places = self.seats, scenario.link_places + 1
        self.nodes = seats + len(self.servers_m)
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
        self._uplink = uplink_medium(scenario, scenario.rf_power_w)

    def slot(self, env: int) -> QueueSlot:
        tables = (table[env].copy() for table in self._tables())
        return QueueSlot(*tables, int(self.slots_left[env]), self.constants)  # type: ignore[call-arg, arg-type]

    def live_choices(self) -> np.ndarray:
        return np.insert(self.link_target != EMPTY, 0, True, axis=2).repeat(SPEEDS, axis=2)

    def _tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        nodes = self.arrived_bits, self.backlog_bits, self.cpu_hz
        return *nodes, self.link_target, self.link_rate_bps

    def _begin(self, envs: np.ndarray) -> None:
        super()._begin(envs)
        self._ledgers[envs], self.slots_left[envs] = 0, self.scenario.episode_slots
        self._open_slots(envs)

    def _step(self, envs: np.ndarray, actions: np.ndarray, outcome: Outcome) -> None:
        state = self.backlog_bits, self.cpu_hz, self.link_target, self.link_rate_bps
        actions = np.ascontiguousarray(actions, np.float32)  # it holds a discrete choice exactly
        _play(envs, self.constants, *state, actions, self._ledgers)
        self._advance(envs)  # only now is it known who leaves
        road = self.loads, self.traffic.entered, self.slots_left, self.arrived_bits, self.cpu_hz
        _settle(envs, self.constants, *road, self.cleans_up, self._ledgers, *outcome)
        self._open_slots(envs)

    def _observe(self, envs: np.ndarray, out: Obs) -> None:
        entries = Observation._make(out.values())
        _write_observations(envs, *self._tables(), self.slots_left, self.constants, entries)

    def _open_slots(self, envs: np.ndarray) -> None:
        """Add the road's new tasks to what was left, and take over its links."""
        road = self.loads, self.places, self.uplinks, self._uplink
        _take_road(envs, *road, self._ledgers, *self._tables())


@fixed_types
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
    cpu_speed, send, sent_bits = (
        np.empty(shape[0], np.float64),
        np.empty(shape, np.float64),
        np.empty(shape, np.float64),
    )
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
    uplinks: Records,
    band: Medium,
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
            if uplinks.shape[2]:
                uplink = uplinks[env, seat, 0]
                rate_bps = link_rate_bps[env, seat, -1] = subchannel_rate_bps(
                    band, uplink.gain, 0.0
                )
                link_target[env, seat, -1] = seats + uplink.server if rate_bps > 0 else EMPTY
        for node in range(ledgers.shape[1]):
            backlog_bits[env, node] = ledgers[env, node].left_bits + arrived_bits[env, node]
