"""CMA-ES, from pycma."""

import math

import cma
import numpy as np

from .objective import Objective


def evolve(
    objective: Objective, start: np.ndarray, rng: np.random.Generator, *, start_step: float
) -> None:
    """Spend the budget on full-covariance CMA-ES from `start`, restarted whenever it converges."""
    while objective.evaluations_left:
        strategy = cma.CMAEvolutionStrategy(start, start_step, _pycma_options(rng))
        while True:
            population = strategy.ask()
            costs = objective(np.array(population))
            if not objective.evaluations_left:
                return
            strategy.tell(population, costs.tolist())
            if strategy.stop():
                break


def _pycma_options(rng: np.random.Generator) -> dict[str, object]:
    return {
        # Any other seed reseeds NumPy's global generator, and 0 does so from the clock.
        "seed": math.nan,
        "randn": lambda *shape: rng.standard_normal(shape),
        # From 300 dimensions up, the default step-size rule draws from the global one too.
        "AdaptSigma": cma.sigma_adaptation.CMAAdaptSigmaCSA,
        "verbose": -9,
        "signals_filename": "",  # else it takes options from a file in the working folder
    }
