"""One slot's flows and costs: the only copy of them that is ever played."""

import numpy as np

from ...kernels import Records, kernel
from .constants import Constants
from .decision import QueueDecision, checked_decision
from .slot import QueueSlot
from .state import State

# What a slot did at one node.
LEDGER = np.dtype(
    [
        ("waiting_cost_s", "f8"),
        ("energy_j", "f8"),
        ("computed_bits", "f8"),
        ("dropped_bits", "f8"),
        ("left_bits", "f8"),  # what carries over
        ("asked_airtime", "f8"),  # at a server, of all its uplinks, in slots
    ]
)


@kernel
def _ask_to_send(
    slot_s: float, state: State, send: np.ndarray, sent_bits: np.ndarray, ledger: Records
) -> None:
    """What each link would carry if no server's band were shared."""
    _, backlog_bits, _, link_target, link_rate_bps = state
    cars, places = link_target.shape
    for car in range(cars):
        total_bits = 0.0
        for place in range(places):
            most_bits = min(link_rate_bps[car, place] * slot_s, backlog_bits[car])
            sent_bits[car, place] = send[car, place] * most_bits
            total_bits += sent_bits[car, place]
        if total_bits > backlog_bits[car]:
            for place in range(places):
                sent_bits[car, place] *= backlog_bits[car] / total_bits
        if sent_bits[car, -1] > 0:
            airtime = sent_bits[car, -1] / (link_rate_bps[car, -1] * slot_s)
            ledger[link_target[car, -1]].asked_airtime += airtime


@kernel
def play_slot(
    constants: Constants,
    state: State,
    cpu_speed: np.ndarray,
    send: np.ndarray,
    sent_bits: np.ndarray,
    ledger: Records,
) -> None:
    """Play a `QueueDecision` in a `QueueSlot`, into `sent_bits`, (N, P + 1), and `ledger`, (M,)."""
    _, backlog_bits, cpu_hz, link_target, link_rate_bps = state
    slot_s, (cars, places) = constants.slot_s, link_target.shape
    for node in range(len(ledger)):
        entry = ledger[node]
        entry.left_bits, entry.energy_j, entry.asked_airtime = backlog_bits[node], 0.0, 0.0
    _ask_to_send(slot_s, state, send, sent_bits, ledger)

    for car in range(cars):
        for place in range(places):
            if sent_bits[car, place] > 0:
                receiver = ledger[link_target[car, place]]
                bits = sent_bits[car, place] / max(1.0, receiver.asked_airtime)
                sent_bits[car, place] = bits
                receiver.left_bits += bits
                ledger[car].left_bits -= bits
                ledger[car].energy_j += constants.send_power_w * bits / link_rate_bps[car, place]

    for node in range(len(ledger)):
        entry, full_bps = ledger[node], cpu_hz[node] / constants.cycles_per_bit
        held_bits, speed = max(0.0, entry.left_bits), cpu_speed[node] if node < cars else 1.0
        entry.computed_bits = min(speed * full_bps * slot_s, held_bits)
        if node < cars:  # servers are on mains power
            used_hz = entry.computed_bits * constants.cycles_per_bit / slot_s
            entry.energy_j += constants.cpu_capacitance * used_hz**3 * slot_s
        rest_bits = held_bits - entry.computed_bits
        mean_tasks = (backlog_bits[node] + rest_bits) / 2 / constants.mean_task_bits
        entry.waiting_cost_s = slot_s * mean_tasks  # Little's law
        entry.left_bits = min(rest_bits, constants.buffer_s * full_bps)
        entry.dropped_bits = rest_bits - entry.left_bits


@kernel
def clean_up(constants: Constants, entry: np.record, cpu_hz: float, is_car: bool) -> None:
    """Let a node finish what it has left, alone and at full speed, and add that to its `entry`."""
    if entry.left_bits > 0:
        busy_s = entry.left_bits * constants.cycles_per_bit / cpu_hz
        entry.waiting_cost_s += busy_s * entry.left_bits / 2 / constants.mean_task_bits
        entry.energy_j += is_car * constants.cpu_capacitance * cpu_hz**3 * busy_s
        entry.computed_bits += entry.left_bits
        entry.left_bits = 0.0


@kernel
def cost_parts_s(constants: Constants, entry: np.record) -> tuple[float, float, float]:
    """The costs of waiting, energy and drops in one entry of a ledger."""
    return (
        entry.waiting_cost_s,
        constants.energy_weight_s_per_j * entry.energy_j,
        constants.drop_penalty_s * entry.dropped_bits / constants.mean_task_bits,
    )


def play(slot: QueueSlot, decision: QueueDecision) -> tuple[np.ndarray, np.ndarray]:
    """The bits sent, (N, P + 1), and the ledger, (M,), of `decision`, before any clean-up."""
    decision = checked_decision(slot, decision)
    sent_bits, ledger = np.empty(slot.link_target.shape), np.empty(len(slot.cpu_hz), LEDGER)
    play_slot(slot.constants, State.of(slot), decision.cpu_speed, decision.send, sent_bits, ledger)
    return sent_bits, ledger
