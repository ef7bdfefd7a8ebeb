"""The baselines that take one step."""

import numpy as np

from vfc_gym import Decision, Slot, solve_best_helpers, solve_optimum
from vfc_gym.envs.split.actions import shares_from_entries
from vfc_gym.envs.split.decision import to_decision
from vfc_gym.envs.split.problem import Shares

from ...policy import OWN_LINKS
from .base import Baseline, SeededBaseline, checked_flag
from .entries import start_entries


class Local(Baseline):
    """Every task stays on its own vehicle: the paper's LC."""

    sees = OWN_LINKS

    def decide(self, slot: Slot) -> Decision:
        nothing = np.zeros(slot.num_links)
        return to_decision(slot.problem, Shares(np.ones(slot.num_tvs), nothing, nothing))


class Random(SeededBaseline):
    """A uniformly random action of the full action space."""

    sees = OWN_LINKS

    def decide(self, slot: Slot) -> Decision:
        entries = self._rng.uniform(-1, 1, len(start_entries(slot.problem, True)))
        return to_decision(slot.problem, shares_from_entries(slot.problem, entries, True))


class Equal(Baseline):
    """Each SV shares its CPU equally among its links, and tasks take the best partition."""

    def decide(self, slot: Slot) -> Decision:
        entries = start_entries(slot.problem, False)
        return to_decision(slot.problem, shares_from_entries(slot.problem, entries, False))


class Optimal(Baseline):
    """The certified optimum of the paper's problem P0; `deadline=False` ignores the deadline."""

    def __init__(self, *, deadline: bool = True, action_mode: str = "full") -> None:
        super().__init__(action_mode=action_mode)
        self.deadline = checked_flag("deadline", deadline)

    def decide(self, slot: Slot) -> Decision:
        best = solve_optimum(slot, self.deadline)
        is_late = self.deadline and not best.meets_deadline
        self.warning = "The deadline cannot be met; solved without it." if is_late else None
        return best.decision


class BestHelpers(Baseline):
    """The certified best choice of at most one helper for each task, without the deadline."""

    def decide(self, slot: Slot) -> Decision:
        return solve_best_helpers(slot).decision
