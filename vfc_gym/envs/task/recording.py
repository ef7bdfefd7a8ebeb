"""Recording the whole of a running episode."""

import copy

import numpy as np

from ...errors import InputError
from .episode import Episode
from .serving import NONE
from .simulator import TaskSimulator
from .state import REAL

MAX_EPISODE_CHOICES = 50_000_000  # slots × cars × choices, at 40 bytes each


def record_episode(running: TaskSimulator) -> Episode:
    """The episode that a batch of one is in, from its first task. `running` is left as it was."""
    slots = running.scenario.episode_slots
    if slots * running.seats * len(running.state.menu) > MAX_EPISODE_CHOICES:
        raise InputError(
            f"An episode of {slots:,} slots with {running.seats:,} cars is past the limit of "
            f"{MAX_EPISODE_CHOICES:,} choices in all; lower episode_slots or num_vehicles."
        )
    slot_by_slot = copy.copy(running)
    slot_by_slot.skips_empty_slots = False
    queue_of_node, queues, parts = np.arange(running.nodes), running.nodes, []
    for slot_index, twin in enumerate(slot_by_slot.replay()):
        if slot_index == slots:
            break
        if slot_index:  # a new car starts with an empty queue
            new_seats = np.flatnonzero(twin.traffic.entered[0])
            queue_of_node[new_seats] = queues + np.arange(len(new_seats))
            queues += len(new_seats)
        state, count = twin.state, twin.state.progress["arrived"][0]
        choices, cars = (
            state.choices[0, REAL, :count].copy(),
            state.details["car"][0, :count].copy(),
        )
        choices["cpu"] = np.where(choices["cpu"] == NONE, NONE, queue_of_node[choices["cpu"]])
        parts.append((state.tasks[0, :count].copy(), choices, cars))
    tasks, choices, cars = map(np.concatenate, zip(*parts, strict=True))
    return Episode(tasks, choices, queues, cars)
