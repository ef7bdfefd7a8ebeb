"""The tables of a batch of roads: the present slot's tasks, and every queue."""

from typing import Any, NamedTuple

import numpy as np

from .serving import CHOICE, TASK

# Some tables exist twice: as things are, and as a policy is told that they are.
REAL, SEEN = 0, 1
BAND, CPU = 0, 1

PROGRESS = np.dtype([("slot_index", "i8"), ("arrived", "i8"), ("decided", "i8"), ("cars", "i8")])
DETAILS = np.dtype(
    [
        ("car", "i8"),
        ("bits", "f8"),
        ("cycles", "f8"),
        ("deadline_s", "f8"),
        ("priority", "f8"),
        ("choice", "i8"),  # the one that was played; `NONE` until then, and after a drop
        ("is_missed", "?"),
    ],
    align=True,
)


class State(NamedTuple):
    """B roads with N seats and M nodes. A slot's tasks are listed in the order of their turns.

    Attributes:
        menu: (C,) of `ENTRY`.
        progress: (B,) of `PROGRESS`: how many of the slot's tasks there are, and are decided.
        tasks, details: (B, N) of `TASK` and of `DETAILS`.
        choices: (B, 2, N, C) of `CHOICE`, `REAL` and `SEEN`.
        energy_j: (B, 2, N, C), likewise.
        free_ticks: (B, 2, 2, M), when each `BAND` and `CPU` is free, `REAL` and `SEEN`. The
            second is used only if reports are delayed.
        past_waits_ticks: (B, D, 2, M), the waits at the starts of the last D slots, in a ring.
    """

    menu: np.ndarray
    progress: Any
    tasks: Any
    details: Any
    choices: Any
    energy_j: np.ndarray
    free_ticks: np.ndarray
    past_waits_ticks: np.ndarray

    @staticmethod
    def shapes(
        roads: int, seats: int, nodes: int, choices: int, delay_slots: int
    ) -> list[tuple[tuple[int, ...], Any]]:
        """The shape and type of each table after `menu`."""
        return [
            ((roads,), PROGRESS),
            ((roads, seats), TASK),
            ((roads, seats), DETAILS),
            ((roads, 2, seats, choices), CHOICE),
            ((roads, 2, seats, choices), np.dtype("f8")),
            ((roads, 2, 2, nodes), np.dtype("i8")),
            ((roads, delay_slots, 2, nodes), np.dtype("i8")),
        ]
