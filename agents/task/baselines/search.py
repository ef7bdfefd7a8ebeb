"""PSO and CMA-ES: search all choices of a slot at once, for the least sum of `drift`'s scores."""

import numpy as np

from vfc_gym import Task
from vfc_gym.scenario.rules import Count

from ...search.objective import Objective
from ...search.pso import swarm
from .lookahead import Situation, play_ranks
from .slot_planner import SlotPlanner

_RANKS = 3  # that the entries from 0 to 1 stand for


class _Search(SlotPlanner):
    """Each task has one entry. Up to 0 it takes its best choice, and above that a worse one.

    The search begins at `drift`'s own plan, so it can only improve on that plan's sum.

    Args:
        evaluations: How many plans it may try in each slot.
        own, helper, server, band: The options of `drift`.
    """

    def __init__(
        self,
        *,
        evaluations: int = 2000,
        own: float | None = None,
        helper: float | None = None,
        server: float | None = None,
        band: float | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(seed, {"own": own, "helper": helper, "server": server, "band": band})
        self._evaluations = Count(1, 10**8)("evaluations", evaluations)

    def _begin_slot(self, task: Task, now: Situation) -> None:
        def play(plans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return play_ranks(now, np.ceil(_RANKS * plans.clip(0, 1)).astype(np.int64))

        start = np.full(len(now.tasks), -0.2)
        objective = Objective(lambda plans: play(plans)[0], start, self._evaluations)
        objective(start[None])
        if len(start) > 1:
            self._search(objective, start)
        self._plan = play(objective.best[None])[1][0]

    def _choose(self, task: Task, now: Situation) -> int:
        return int(self._plan[-len(now.tasks)])

    def _search(self, objective: Objective, start: np.ndarray) -> None:
        raise NotImplementedError


class PSO(_Search):
    """Particle swarm optimisation."""

    def _search(self, objective: Objective, start: np.ndarray) -> None:
        swarm(objective, start, self._rng, particles=50, start_spread=0.25, top_speed=0.5)


class CMAES(_Search):
    """CMA-ES."""

    def _search(self, objective: Objective, start: np.ndarray) -> None:
        from ...search.cmaes import evolve  # pycma is slow to import

        evolve(objective, start, self._rng, start_step=0.25)
