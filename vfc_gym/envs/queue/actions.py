"""Between actions and decisions.

An action is a flat vector in [-1, 1] with a row for each seat: [CPU speed, P links, uplink].
Entry x is the fraction (x + 1) / 2. In "discrete" mode a seat has one whole number,
5 · where + how fast: where is 0 to send nothing, or k to send all it can over place k.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from ...forms.actions import checked_in, weight_of
from ...kernels import kernel
from .decision import QueueDecision, checked_decision
from .slot import QueueSlot

SPEEDS = 5  # 0.2 to 1; a CPU with nothing to do draws nothing, so 0 would gain little


def action_space(seats: int, places: int, mode: str) -> spaces.Box | spaces.MultiDiscrete:
    """The space of one action; `places` counts the uplink."""
    if mode == "discrete":
        return spaces.MultiDiscrete(np.full(seats, SPEEDS * (1 + places)))
    return spaces.Box(-1, 1, (seats * (1 + places),), np.float32)


@kernel
def read_action(action: np.ndarray, cpu_speed: np.ndarray, send: np.ndarray) -> None:
    """Decode a checked action of either mode into a decision's two arrays."""
    seats, places = send.shape
    for seat in range(seats):
        if len(action) == seats:
            where, how_fast = divmod(int(action[seat]), SPEEDS)
            cpu_speed[seat] = (1 + how_fast) / SPEEDS
            for place in range(places):
                send[seat, place] = where == 1 + place
        else:
            first = seat * (1 + places)
            cpu_speed[seat] = weight_of(action[first])
            for place in range(places):
                send[seat, place] = weight_of(action[first + 1 + place])


def decode(slot: QueueSlot, action: Any, action_mode: str) -> QueueDecision:
    """The decision that `action` stands for."""
    seats, places = slot.link_target.shape
    cpu_speed, send = np.empty(seats), np.empty((seats, places))
    read_action(checked_in(action_space(seats, places, action_mode), action), cpu_speed, send)
    return QueueDecision(cpu_speed, send)


def encode(slot: QueueSlot, decision: QueueDecision, action_mode: str) -> np.ndarray:
    """The action that stands for `decision`.

    In "discrete" mode it is the nearest: the nearest speed, and the place that would carry the
    most bits, if the car asks for at least half as many in all as that place can carry.
    """
    decision = checked_decision(slot, decision)
    if action_mode != "discrete":
        return (2 * np.column_stack([decision.cpu_speed, decision.send]) - 1).astype("f4").ravel()
    backlog_bits = slot.backlog_bits[: slot.num_cars, None]
    most_bits = np.minimum(slot.link_rate_bps * slot.constants.slot_s, backlog_bits)
    bits = decision.send * most_bits
    place = bits.argmax(1)
    half_bits = most_bits[np.arange(slot.num_cars), place] / 2
    where = np.where((bits.sum(1) >= half_bits) & bits.any(1), 1 + place, 0)
    return SPEEDS * where + np.rint(SPEEDS * decision.cpu_speed - 1).clip(0).astype(np.int64)
