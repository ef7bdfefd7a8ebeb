"""Particle swarm optimisation of one slot's reward."""

import numpy as np

from ...search.objective import Objective
from ...search.pso import swarm
from .search import Search


class PSO(Search):
    """A global-best swarm that starts around the zero action."""

    def _search(self, objective: Objective, start: np.ndarray) -> None:
        # The best of a coarse grid on default slots. An entry's range is 2.
        swarm(objective, start, self._rng, particles=20, start_spread=0.4, top_speed=0.1)
