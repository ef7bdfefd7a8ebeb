"""CMA-ES on one slot's reward."""

import numpy as np

from ...search.cmaes import evolve
from ...search.objective import Objective
from .search import Search


class CMAES(Search):
    """Full-covariance CMA-ES from the zero action, restarted whenever it converges."""

    def _search(self, objective: Objective, start: np.ndarray) -> None:
        evolve(objective, start, self._rng, start_step=0.1)  # the best of a coarse grid
