"""All that an episode's cost depends on, apart from the actions."""

from typing import NamedTuple

import numpy as np

from .serving import serve_all


class Episode(NamedTuple):
    """T tasks in the order in which they are decided, each with C choices and then drop.

    A server's CPU and its band have the same number. Each car that takes a seat has a number of
    its own, since it starts with an empty queue.

    Attributes:
        tasks: (T,) of `TASK`.
        choices: (T, C) of `CHOICE`.
        queues: All numbers of CPUs and bands are below this.
        cars: (T,) the seat of each task's car, if it is known. The cost does not depend on it.
    """

    tasks: np.ndarray
    choices: np.ndarray
    queues: int
    cars: np.ndarray | None = None

    def first(self, steps: int) -> "Episode":
        """The episode as a time limit cuts it."""
        cars = None if self.cars is None else self.cars[:steps]
        return Episode(self.tasks[:steps], self.choices[:steps], self.queues, cars)

    def costs_s(self, actions: np.ndarray) -> np.ndarray:
        """Each task's cost, (T,), under `actions` whose choices exist."""
        return serve_all(self.tasks, self.choices, self.queues, np.array(actions, np.int64))
