"""Opening a slot: its tasks, their order, and each choice's times. No action reaches these."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels import Index, Records, fixed_types, inline_kernel, kernel
from ...kernels.streams import FIRST_FREE_PURPOSE, normal_pair, stream_key, uniform, uniform_within
from ...links.rates import subchannel_rate_bps
from .menu import CLOUD, HELPER, OWN, SERVER, Constants
from .serving import NONE
from .state import CPU, REAL, SEEN, State

_TERMS, _SERVER_CPUS, _RATE_ERRORS = range(FIRST_FREE_PURPOSE, FIRST_FREE_PURPOSE + 3)
_MOST_TICKS = 2.0**44  # past every deadline, and far from overflowing in a sum
_ROUNDING = 1e-9  # in ticks: 0.3 s is 300 ticks of 1 ms, although the quotient is 299.99...


class Road(NamedTuple):
    """The tables of `Roads` that a slot is opened from."""

    clocks: Records
    loads: Records
    places: Records
    uplinks: Records
    entered: np.ndarray


@inline_kernel
def _ticks_up(time_s: float, tick_s: float) -> int:
    return math.ceil(min(time_s / tick_s, _MOST_TICKS) * (1 - _ROUNDING))


@fixed_types
@kernel
def open_slots(envs: np.ndarray, road: Road, constants: Constants, state: State) -> None:
    """Fill the rows `envs` of `state` for the slot that `road` has just drawn."""
    for env in envs:
        progress = state.progress[env]
        progress.slot_index, progress.decided = road.clocks[env].slot_index, 0
        _update_queues(env, road, constants, state)
        _line_up(env, road, constants, state)
        for turn in range(progress.arrived):
            _write_choices(env, turn, road, constants, state)


@kernel
def _update_queues(env: Index, road: Road, constants: Constants, state: State) -> None:
    """Empty the seats whose cars have left, and pass on the reports that are due."""
    progress, free_ticks = state.progress[env], state.free_ticks[env]
    past_ticks, progress.cars = state.past_waits_ticks[env], 0
    for seat in range(road.loads.shape[1]):
        is_taken = road.loads[env, seat].cpu_hz > 0
        progress.cars += is_taken
        if road.entered[env, seat] or not is_taken:
            free_ticks[REAL, CPU, seat] = 0
            for age in range(len(past_ticks)):
                past_ticks[age, CPU, seat] = 0
    if constants.report_delay_slots:
        now = progress.slot_index * constants.ticks_per_slot
        oldest = past_ticks[progress.slot_index % constants.report_delay_slots]
        for queue in range(2):
            for node in range(oldest.shape[1]):
                free_ticks[SEEN, queue, node] = now + oldest[queue, node]
                oldest[queue, node] = max(0, free_ticks[REAL, queue, node] - now)


@kernel
def _line_up(env: Index, road: Road, constants: Constants, state: State) -> None:
    """Shuffle the slot's tasks, and draw the deadlines and priorities that they lack."""
    progress, details = state.progress[env], state.details[env]
    key = stream_key(road.clocks[env].episode_key, _TERMS, progress.slot_index)
    progress.arrived = 0
    for seat in range(len(details)):
        if road.loads[env, seat].task_bits > 0:
            turn = int(uniform(key, 3 * seat) * (progress.arrived + 1))
            details[progress.arrived].car = details[turn].car
            details[turn].car = seat
            progress.arrived += 1
    for turn in range(progress.arrived):
        own, task = details[turn], state.tasks[env, turn]
        load = road.loads[env, own.car]
        own.bits, own.cycles = load.task_bits, load.task_bits * load.cycles_per_bit
        own.deadline_s, own.priority = load.deadline_s, load.priority
        own.choice, own.is_missed = NONE, False
        if own.deadline_s == 0:
            own.deadline_s = uniform_within(constants.deadline_s, key, 3 * own.car + 1)
        if own.priority == 0:
            own.priority = uniform_within(constants.priority, key, 3 * own.car + 2)
        task.arrival_ticks = progress.slot_index * constants.ticks_per_slot
        task.deadline_ticks = min(own.deadline_s / constants.tick_s + _ROUNDING, _MOST_TICKS / 2)
        task.tick_cost_s = own.priority * constants.tick_s
        task.miss_cost_s = own.priority * constants.drop_penalty_s


@kernel
def _write_choices(env: Index, turn: Index, road: Road, constants: Constants, state: State) -> None:
    own, clock, tick_s = state.details[env, turn], road.clocks[env], constants.tick_s
    seats, link_places = road.places.shape[1:]
    for column in range(len(state.menu)):
        entry = state.menu[column]
        cpu, band, cpu_hz, rate_bps, latency_s = NONE, NONE, 1.0, 0.0, 0.0
        if entry.kind == OWN:
            cpu, rate_bps = own.car, math.inf
        elif entry.kind == HELPER and entry.rank < link_places:
            link = road.places[env, own.car, entry.rank]
            cpu, rate_bps = link.sv_seat, link.vlc_rate_bps + link.rf_rate_bps
        elif entry.kind >= SERVER and entry.rank < road.uplinks.shape[2]:
            uplink = road.uplinks[env, own.car, entry.rank]
            band = seats + uplink.server
            rate_bps = subchannel_rate_bps(constants.band, uplink.gain * entry.power_w, 0.0)
            if entry.kind == CLOUD:
                cpu_hz, latency_s = constants.cloud_cpu_hz, constants.cloud_latency_s
            else:
                speeds = stream_key(clock.episode_key, _SERVER_CPUS, np.int64(0))
                cpu, cpu_hz = band, uniform_within(constants.edge_cpu_hz, speeds, uplink.server)

        computing_j = 0.0  # servers are on mains power
        if NONE < cpu < seats:
            cpu_hz = entry.speed * road.loads[env, cpu].cpu_hz
            computing_j = constants.cpu_capacitance * cpu_hz * cpu_hz * own.cycles
        compute_ticks = _ticks_up(own.cycles / cpu_hz, tick_s) + _ticks_up(latency_s, tick_s)

        for view in (REAL, SEEN):
            if view == SEEN and constants.rate_error_db:
                # A link has one error, whatever the power and whether it leads on to the cloud.
                errors = stream_key(clock.episode_key, _RATE_ERRORS, clock.slot_index)
                by_car, to_server = normal_pair(errors, entry.rank * seats + own.car)
                error_db = constants.rate_error_db * (by_car if band == NONE else to_server)
                rate_bps *= 10.0 ** (error_db / 10)
            choice, at = state.choices[env, view, turn, column], (env, view, turn, column)
            if rate_bps > 0:
                choice.cpu, choice.band, choice.compute_ticks = cpu, band, compute_ticks
                choice.send_ticks = _ticks_up(own.bits / rate_bps, tick_s)
                state.energy_j[at] = computing_j + entry.power_w * choice.send_ticks * tick_s
                choice.fixed_cost_s = constants.energy_weight_s_per_j * state.energy_j[at]
            else:
                choice.cpu, choice.band, choice.compute_ticks, choice.send_ticks = NONE, NONE, 0, 0
                state.energy_j[at], choice.fixed_cost_s = 0.0, math.inf
