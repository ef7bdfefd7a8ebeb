"""A good discrete action for one slot, given a price on the backlog that it leaves."""

import math

import numpy as np

from ....kernels import kernel
from ..actions import SPEEDS, encode, read_action
from ..constants import Constants
from ..costs import LEDGER, cost_parts_s, play_slot
from ..decision import QueueDecision
from ..slot import QueueSlot
from ..state import State
from .prices import BacklogCost

_MOST_SWEEPS = 4  # a sweep gives each car one turn
# A sweep's time grows with the square of the number of links. This limits sweeps × links², so
# above about 500 cars only the speeds are improved.
_MOST_WORK = 3 * 10**7


def rounded(slot: QueueSlot, decision: QueueDecision, left_cost: BacklogCost) -> np.ndarray:
    """A discrete action that costs no more than `encode`'s, with `left_cost`, (M,), counted in.

    It is a local search. One car after another tries each of its links, and keeps the cheapest.
    After every try, each car takes the best CPU speed for the work that it then holds.
    """
    action = encode(slot, decision, "discrete")
    sweeps = min(_MOST_SWEEPS, _MOST_WORK // slot.link_target.size**2)
    _improve(slot.constants, State.of(slot), np.array(left_cost), sweeps, action)
    return action


@kernel
def _improve(
    constants: Constants, state: State, left_cost: np.ndarray, sweeps: int, action: np.ndarray
) -> None:
    backlog_bits, link_rate_bps = state.backlog_bits, state.link_rate_bps
    best_s = _set_best_speeds(constants, state, left_cost, action)
    for _ in range(sweeps):
        before_s = best_s
        for car in range(len(action)):
            for link_choice in range(1 + link_rate_bps.shape[1]):
                kept, exists = (
                    action[car],
                    link_choice == 0 or link_rate_bps[car, link_choice - 1] > 0,
                )
                if exists and backlog_bits[car] > 0 and link_choice != kept // SPEEDS:
                    action[car] = SPEEDS * link_choice
                    cost_s = _set_best_speeds(constants, state, left_cost, action)
                    if cost_s >= best_s:
                        action[car] = kept
                    best_s = min(best_s, cost_s)
        if best_s == before_s:
            break
    _set_best_speeds(constants, state, left_cost, action)


@kernel
def _set_best_speeds(
    constants: Constants, state: State, left_cost: np.ndarray, action: np.ndarray
) -> float:
    """Give each car its cheapest speed in `action`, and return the cost of all nodes.

    A car's speed changes only its own cost, so all cars can try each speed at the same time.
    """
    nodes, links = len(state.cpu_hz), state.link_target.shape
    cpu_speed, send, sent_bits = np.empty(len(action)), np.empty(links), np.empty(links)
    ledger, least_s = np.zeros(nodes, LEDGER), np.full(nodes, math.inf)
    read_action(action, cpu_speed, send)
    for speed_level in range(SPEEDS):
        cpu_speed[:] = (1 + speed_level) / SPEEDS
        play_slot(constants, state, cpu_speed, send, sent_bits, ledger)
        for node in range(nodes):
            waiting_s, energy_s, drops_s = cost_parts_s(constants, ledger[node])
            left = ledger[node].left_bits / constants.mean_task_bits
            left_s = left * (left_cost[0, node] + left * left_cost[1, node])
            cost_s = waiting_s + energy_s + drops_s + left_s
            if cost_s < least_s[node]:
                least_s[node] = cost_s
                if node < len(action):
                    action[node] += speed_level - action[node] % SPEEDS
    return least_s.sum()
