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
from .own_tasks import OwnTasksCheck
from .scenario import QUEUE
from .slot import QueueSlot
from .state import State, state_at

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
    """Plays VFCQueue-v0 on a batch of roads.

    Attributes:
        state: Each road's present slot.
        slots_left: (B,), the present one included.
        cleans_up: (B, M), the nodes that finished all their work after the slot last played.
    """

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

        self.state = State(
            arrived_bits=np.zeros((num_envs, self.nodes)),
            backlog_bits=np.zeros((num_envs, self.nodes)),
            cpu_hz=np.full((num_envs, self.nodes), scenario.edge_cpu_hz),
            link_target=np.full((num_envs, seats, places), EMPTY),
            link_rate_bps=np.zeros((num_envs, seats, places)),
        )
        self.slots_left = np.zeros(num_envs, np.int64)
        self.cleans_up = np.zeros((num_envs, self.nodes), bool)
        self._ledgers = np.zeros((num_envs, self.nodes), LEDGER)
        self._band = uplink_medium(scenario, scenario.rf_power_w)
        self._own_tasks = OwnTasksCheck(scenario, self.constants, num_envs, seats)

    def slot(self, env: int) -> QueueSlot:
        tables = {name: table[env].copy() for name, table in self.state._asdict().items()}
        return QueueSlot(**tables, slots_left=int(self.slots_left[env]), constants=self.constants)

    def live_choices(self) -> np.ndarray:
        return np.insert(self.state.link_target != EMPTY, 0, True, axis=2).repeat(SPEEDS, axis=2)

    def _check_own_tasks(self, env: int, slot_index: int) -> None:
        self._own_tasks.check(env, self.loads[env], slot_index)

    def _begin(self, envs: np.ndarray) -> None:
        super()._begin(envs)
        self._ledgers[envs], self.slots_left[envs] = 0, self.scenario.episode_slots
        self._open_slots(envs)

    def _step(self, envs: np.ndarray, actions: np.ndarray, outcome: Outcome) -> None:
        state, constants, ledgers = self.state, self.constants, self._ledgers
        actions = np.ascontiguousarray(actions, np.float32)  # it holds a discrete choice exactly
        _play(envs, constants, state, actions, ledgers)
        self._advance(envs)  # only now is it known who leaves
        _find_clean_ups(envs, self.loads, self.traffic.entered, self.slots_left, self.cleans_up)
        _settle(envs, constants, state, self.cleans_up, ledgers, outcome)
        self._open_slots(envs)

    def _observe(self, envs: np.ndarray, out: Obs) -> None:
        entries = Observation._make(out.values())
        _write_observations(envs, self.state, self.slots_left, self.constants, entries)

    def _open_slots(self, envs: np.ndarray) -> None:
        """Add the road's new tasks to what was left, and take over its links."""
        _take_tasks(envs, self.state, self.loads, self._ledgers)
        _take_links(envs, self.state, self.places, self.uplinks, self._band)


@fixed_types
@kernel
def _play(
    envs: np.ndarray, constants: Constants, state: State, actions: np.ndarray, ledgers: Records
) -> None:
    shape = state.link_target.shape[1:]
    cpu_speed, send, sent_bits = np.empty(shape[0]), np.empty(shape), np.empty(shape)
    for env in envs:
        read_action(actions[env], cpu_speed, send)
        play_slot(constants, state_at(state, env), cpu_speed, send, sent_bits, ledgers[env])


@fixed_types
@kernel
def _find_clean_ups(
    envs: np.ndarray,
    next_loads: Records,
    entered: np.ndarray,
    slots_left: np.ndarray,
    cleans_up: np.ndarray,
) -> None:
    """Count the slot as played. A car that has left cleans up, and so do all after the last."""
    for env in envs:
        slots_left[env] -= 1
        for node in range(cleans_up.shape[1]):
            is_car = node < entered.shape[1]
            has_left = is_car and (entered[env, node] or next_loads[env, node].cpu_hz == 0)
            cleans_up[env, node] = has_left or slots_left[env] == 0


@fixed_types
@kernel
def _settle(
    envs: np.ndarray,
    constants: Constants,
    state: State,
    cleans_up: np.ndarray,
    ledgers: Records,
    outcome: Outcome,
) -> None:
    """Charge the clean-ups that are due, and add up the ledgers."""
    for env in envs:
        score = outcome.scores[env]
        for node in range(ledgers.shape[1]):
            entry, is_car = ledgers[env, node], node < state.link_target.shape[1]
            if cleans_up[env, node]:
                clean_up(constants, entry, state.cpu_hz[env, node], is_car)
            waiting_s, energy_s, drops_s = cost_parts_s(constants, entry)
            outcome.node_costs_s[env, node] = waiting_s + energy_s + drops_s
            score.waiting_cost_s += waiting_s
            score.energy_cost_s += energy_s
            score.drop_cost_s += drops_s
            score.energy_j += entry.energy_j
            score.num_tasks += state.arrived_bits[env, node] > 0
            score.arrived_bits += state.arrived_bits[env, node]
            score.computed_bits += entry.computed_bits
            score.dropped_bits += entry.dropped_bits
            score.backlog_bits += entry.left_bits
        score.cost_s = score.waiting_cost_s + score.energy_cost_s + score.drop_cost_s


@fixed_types
@kernel
def _take_tasks(envs: np.ndarray, state: State, loads: Records, ledgers: Records) -> None:
    for env in envs:
        for seat in range(loads.shape[1]):
            state.arrived_bits[env, seat] = loads[env, seat].task_bits
            state.cpu_hz[env, seat] = loads[env, seat].cpu_hz
        for node in range(ledgers.shape[1]):
            left_bits = ledgers[env, node].left_bits
            state.backlog_bits[env, node] = left_bits + state.arrived_bits[env, node]


@fixed_types
@kernel
def _take_links(
    envs: np.ndarray, state: State, places: Records, uplinks: Records, band: Medium
) -> None:
    (_, seats, link_places), target, rate_bps = places.shape, state.link_target, state.link_rate_bps
    for env in envs:
        for seat in range(seats):
            for place in range(link_places):
                link = places[env, seat, place]
                target[env, seat, place] = link.sv_seat
                rate_bps[env, seat, place] = link.vlc_rate_bps + link.rf_rate_bps
            if uplinks.shape[2]:
                uplink = uplinks[env, seat, 0]
                rate_bps[env, seat, -1] = subchannel_rate_bps(band, uplink.gain, 0.0)
                is_heard = rate_bps[env, seat, -1] > 0
                target[env, seat, -1] = seats + uplink.server if is_heard else EMPTY
