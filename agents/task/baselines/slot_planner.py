"""What the planners share: `drift` as their base, and some work at the start of each slot."""

import numpy as np

from vfc_gym import Task

from ...policy import SeededPolicy
from ..policy import Planner
from .drift import Drift
from .lookahead import Situation


class SlotPlanner(Planner, SeededPolicy):
    """`weights` are the options of `drift`."""

    def __init__(self, seed: int, weights: dict[str, float | None]) -> None:
        super().__init__(seed=seed)
        self._rule = Drift(**{name: value for name, value in weights.items() if value is not None})
        self._next_turn: tuple[float, int] | None = None

    def decide(self, task: Task) -> int:
        now = Situation.of(task, self._rule)
        if self._next_turn != (task.arrival_s, len(now.tasks)):
            self._begin_slot(task, now)
        self._next_turn = task.arrival_s, len(now.tasks) - 1
        return self._choose(task, now) if np.any(task.is_on_time) else self._rule.decide(task)

    def _begin_slot(self, task: Task, now: Situation) -> None:
        raise NotImplementedError

    def _choose(self, task: Task, now: Situation) -> int:
        raise NotImplementedError
