"""Particle swarm optimisation."""

import numpy as np

from .objective import Objective

# Clerc and Kennedy's constriction coefficients.
INERTIA, PULL = 0.7298, 1.49618


def swarm(
    objective: Objective,
    start: np.ndarray,
    rng: np.random.Generator,
    *,
    particles: int,
    start_spread: float,
    top_speed: float,
) -> None:
    """Spend the budget on a global-best swarm that begins around `start` and moves as one array."""
    shape = particles, len(start)
    positions = np.clip(rng.normal(start, start_spread, shape), -1, 1)
    velocities = np.zeros(shape)
    own_best, own_best_costs = positions.copy(), np.full(particles, np.inf)
    while objective.evaluations_left:
        costs = objective(positions)
        improved = costs < own_best_costs
        own_best[improved], own_best_costs[improved] = positions[improved], costs[improved]
        own_pull, swarm_pull = PULL * rng.random((2, *shape))
        velocities *= INERTIA
        velocities += own_pull * (own_best - positions)
        velocities += swarm_pull * (objective.best - positions)
        velocities.clip(-top_speed, top_speed, out=velocities)
        positions = np.clip(positions + velocities, -1, 1)
