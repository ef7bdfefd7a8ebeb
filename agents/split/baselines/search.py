"""What PSO and CMA-ES share: the objective, the start point and the budget."""

import numpy as np

from vfc_gym import Decision, Slot
from vfc_gym.envs.split.actions import shares_from_entries
from vfc_gym.envs.split.decision import to_decision
from vfc_gym.scenario.rules import Count

from ...search.objective import Objective
from .base import SeededBaseline, checked_flag
from .entries import mean_tpds_s, start_entries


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
        start = start_entries(problem, full)
        objective = Objective(
            lambda population: mean_tpds_s(problem, population, full), start, self.evaluations
        )
        if slot.num_links and len(start) > 1:  # else there is nothing to choose
            objective(start[None])
            self._search(objective, start)
        return to_decision(problem, shares_from_entries(problem, objective.best, full))

    def _search(self, objective: Objective, start: np.ndarray) -> None:
        """Call `objective` until it has no evaluations left."""
        raise NotImplementedError
