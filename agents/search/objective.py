"""What a search minimises, and its budget."""

import math
from collections.abc import Callable

import numpy as np


class Objective:
    """Scores rows of entries with `costs` until the budget is spent, and keeps the best."""

    def __init__(
        self, costs: Callable[[np.ndarray], np.ndarray], start: np.ndarray, evaluations: int
    ) -> None:
        self._costs, self.evaluations_left = costs, evaluations
        self.best, self._best_cost = start, math.inf

    def __call__(self, population: np.ndarray) -> np.ndarray:
        """Each row's cost; infinity for the rows that the budget does not cover."""
        paid = min(len(population), self.evaluations_left)
        self.evaluations_left -= paid
        costs = np.full(len(population), math.inf)
        costs[:paid] = self._costs(population[:paid])
        if costs.min() < self._best_cost:
            self.best, self._best_cost = population[costs.argmin()].copy(), costs.min()
        return costs
