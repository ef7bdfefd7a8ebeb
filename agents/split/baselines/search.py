"""What PSO and CMA-ES share: the objective, the start point and the budget."""

import math

import numpy as np

from vfc_gym import Decision, Slot
from vfc_gym.envs.split.actions import shares_from_entries
from vfc_gym.envs.split.decision import to_decision
from vfc_gym.envs.split.problem import Problem
from vfc_gym.scenario.rules import Count

from .base import SeededBaseline, checked_flag
from .entries import mean_tpds_s, start_entries


class Objective:
    """Scores live entries by their mean TPD until the budget is spent, and keeps the best."""

    def __init__(self, problem: Problem, full: bool, evaluations: int) -> None:
        self._problem, self._full = problem, full
        self.evaluations_left = evaluations
        self.best, self._best_s = start_entries(problem, full), math.inf

    def __call__(self, population: np.ndarray) -> np.ndarray:
        """Each row's mean TPD; infinity for the rows that the budget does not cover."""
        paid = min(len(population), self.evaluations_left)
        self.evaluations_left -= paid
        means_s = np.full(len(population), math.inf)
        means_s[:paid] = mean_tpds_s(self._problem, population[:paid], self._full)
        if means_s.min() < self._best_s:
            self.best, self._best_s = population[means_s.argmin()].copy(), means_s.min()
        return means_s


class Search(SeededBaseline):
    """A black-box search for the action with the highest reward, which knows no deadline.

    Args:
        evaluations: How many actions are scored per slot, the start point included.
        cpu_shares_only: Search the CPU weights alone, each with its best partition.
    """

    def __init__(
        self,
        *,
        evaluations: int = 2000,
        cpu_shares_only: bool = False,
        seed: int = 0,
        action_mode: str = "full",
    ) -> None:
        super().__init__(seed=seed, action_mode=action_mode)
        self.evaluations = Count(1, 10**9)("evaluations", evaluations)
        self.cpu_shares_only = checked_flag("cpu_shares_only", cpu_shares_only)

    def decide(self, slot: Slot) -> Decision:
        problem, full = slot.problem, not self.cpu_shares_only
        objective = Objective(problem, full, self.evaluations)
        start = objective.best
        if slot.num_links and len(start) > 1:  # else there is nothing to choose
            objective(start[None])
            self._search(objective, start)
        return to_decision(problem, shares_from_entries(problem, objective.best, full))

    def _search(self, objective: Objective, start: np.ndarray) -> None:
        """Call `objective` until it has no evaluations left."""
        raise NotImplementedError
