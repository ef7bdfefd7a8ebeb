"""CMA-ES, from pycma."""

import math

import cma
import numpy as np

from .search import Objective, Search

START_STEP = 0.1  # the best of a coarse grid on default slots


class CMAES(Search):
    """Full-covariance CMA-ES from the zero action, restarted whenever it converges."""

    def _search(self, objective: Objective, start: np.ndarray) -> None:
        while objective.evaluations_left:
            strategy = cma.CMAEvolutionStrategy(start, START_STEP, self._pycma_options())
            while True:
                population = strategy.ask()
                means_s = objective(np.array(population))
                if not objective.evaluations_left:
                    return
                strategy.tell(population, means_s.tolist())
                if strategy.stop():
                    break

    def _pycma_options(self) -> dict[str, object]:
        return {
            # Any other seed reseeds NumPy's global generator, and 0 does so from the clock.
            "seed": math.nan,
            "randn": lambda *shape: self._rng.standard_normal(shape),
            # From 300 dimensions up, the default step-size rule draws from the global one too.
            "AdaptSigma": cma.sigma_adaptation.CMAAdaptSigmaCSA,
            "verbose": -9,
            "signals_filename": "",  # else it takes options from a file in the working folder
        }
