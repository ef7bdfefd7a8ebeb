"""A plan's decisions as an environment's actions, and what those really cost."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..actions import decode, encode
from ..costs import play
from ..decision import QueueDecision
from ..episode import Episode
from ..slot import QueueSlot
from .prices import clean_up_cost, lasting_cost
from .rounding import rounded


class Replay(NamedTuple):
    """An episode as it was played under the environment's own rules."""

    cost_s: float
    actions: np.ndarray
    decisions: tuple[np.ndarray, np.ndarray]  # the actions' `cpu_speed` and `send`
    is_full: np.ndarray  # (T, M) whether each node's buffer is full after each slot


def replay(episode: Episode, cpu_speed: np.ndarray, send: np.ndarray) -> Replay:
    """Play the decisions (T, N) and (T, N, P + 1) as continuous actions."""
    return _play(episode, cpu_speed, send, _exact)


def discrete_replay(episode: Episode, cpu_speed: np.ndarray, send: np.ndarray) -> Replay:
    """Play the decisions as discrete actions: the nearest, or a search's if those cost less."""
    return cheapest(*(_play(episode, cpu_speed, send, how) for how in (_nearest, _searched)))


def cheapest(*replays: Replay) -> Replay:
    return min(replays, key=lambda played: played.cost_s)


def _exact(slot: QueueSlot, decision: QueueDecision) -> tuple[np.ndarray, str]:
    return encode(slot, decision, "full"), "full"


def _nearest(slot: QueueSlot, decision: QueueDecision) -> tuple[np.ndarray, str]:
    return encode(slot, decision, "discrete"), "discrete"


def _searched(slot: QueueSlot, decision: QueueDecision) -> tuple[np.ndarray, str]:
    """The action of a local search, which values backlogs by a rule of thumb.

    The plan's own prices would mislead it, since rounded actions soon lead to other backlogs.
    """
    constants, cars = slot.constants, slot.num_cars
    if slot.slots_left > 1:
        left_cost = lasting_cost(constants, slot.cpu_hz, slot.arrived_bits[:cars] > 0)
    else:
        left_cost = clean_up_cost(constants, slot.cpu_hz, cars)
    return rounded(slot, decision, left_cost), "discrete"


def _play(
    episode: Episode, cpu_speed: np.ndarray, send: np.ndarray, to_action: Callable[..., tuple]
) -> Replay:
    """Round these decisions to actions, and play those."""
    constants, actions, left_bits = episode.constants, [], np.zeros(episode.cpu_hz.shape)
    cpu_speed, send, carried_bits = cpu_speed.copy(), send.copy(), 0.0
    for t, arrived_bits in enumerate(episode.arrived_bits):
        road = episode.cpu_hz[t], episode.link_target[t], episode.link_rate_bps[t]
        slot = QueueSlot(arrived_bits, carried_bits + arrived_bits, *road, len(send) - t, constants)
        action, action_mode = to_action(slot, QueueDecision(cpu_speed[t], send[t]))
        decision = decode(slot, action, action_mode)
        actions.append(action)
        cpu_speed[t], send[t] = decision.cpu_speed, decision.send
        left_bits[t] = play(slot, decision)[1]["left_bits"]
        carried_bits = left_bits[t] * ~episode.cleans_up[t]
    buffer_bits = constants.buffer_s * episode.cpu_hz / constants.cycles_per_bit
    cost_s = float(episode.replay(cpu_speed, send).sum())
    return Replay(cost_s, np.array(actions), (cpu_speed, send), left_bits >= 0.999 * buffer_bits)
