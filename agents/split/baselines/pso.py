"""Particle swarm optimisation."""

import numpy as np

from .search import Objective, Search

# Clerc and Kennedy's constriction coefficients.
INERTIA, PULL = 0.7298, 1.49618
# The best of a coarse grid on default slots. An entry's range is 2.
PARTICLES, START_SPREAD, TOP_SPEED = 20, 0.4, 0.1


class PSO(Search):
    """A global-best swarm that starts around the zero action and moves as one array."""

    def _search(self, objective: Objective, start: np.ndarray) -> None:
        shape = PARTICLES, len(start)
        positions = np.clip(self._rng.normal(start, START_SPREAD, shape), -1, 1)
        velocities = np.zeros(shape)
        own_best, own_best_s = positions.copy(), np.full(PARTICLES, np.inf)
        while objective.evaluations_left:
            means_s = objective(positions)
            improved = means_s < own_best_s
            own_best[improved], own_best_s[improved] = positions[improved], means_s[improved]
            own_pull, swarm_pull = PULL * self._rng.random((2, *shape))
            velocities *= INERTIA
            velocities += own_pull * (own_best - positions)
            velocities += swarm_pull * (objective.best - positions)
            velocities.clip(-TOP_SPEED, TOP_SPEED, out=velocities)
            positions = np.clip(positions + velocities, -1, 1)
