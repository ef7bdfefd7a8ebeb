"""`rollout`: try each choice on sampled futures, in which `drift` decides all later tasks."""

from collections import deque

import numpy as np

from vfc_gym import Task
from vfc_gym.scenario.rules import Count, Number

from .lookahead import Futures, Situation, rollout_values_s
from .slot_planner import SlotPlanner


class Rollout(SlotPlanner):
    """Sees the rest of the slot. Later slots are drawn from those that it has seen lately.

    So it needs no model of the traffic or the workload, and knows nothing of the real future.

    Args:
        futures: How many futures each choice is tried on. All choices get the same ones.
        horizon_slots: The length of each future.
        memory_slots: How many of the latest slots, the present one included, it draws from.
        discount: Each further slot counts this much less, since samples say less about it.
        drift_share: The part of `drift`'s charges that is added to the costs. It stands in for
            what the discount and the horizon leave out.
        own, helper, server, band: The options of `drift`.
    """

    def __init__(
        self,
        *,
        futures: int = 48,
        horizon_slots: int = 3,
        memory_slots: int = 12,
        discount: float = 0.5,
        drift_share: float = 0.4,
        own: float | None = None,
        helper: float | None = None,
        server: float | None = None,
        band: float | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(seed, {"own": own, "helper": helper, "server": server, "band": band})
        self._futures = Count(1, 1000)("futures", futures)
        self._horizon_slots = Count(1, 100)("horizon_slots", horizon_slots)
        self._memory_slots = Count(1, 1000)("memory_slots", memory_slots)
        self._slot_weights = Number(0, 1)("discount", discount) ** np.arange(1.0, horizon_slots + 1)
        self._drift_share = float(Number(0, 1)("drift_share", drift_share))
        self._seen: deque[tuple[int, Situation]] = deque()

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        self._seen.clear()

    def _begin_slot(self, task: Task, now: Situation) -> None:
        slot_ticks, seen = task.waiting.ticks_per_slot, self._seen
        slot = now.tasks["arrival_ticks"][0] // slot_ticks
        while seen and (seen[0][0] <= slot - self._memory_slots or seen[-1][0] >= slot):
            seen.popleft()  # it is too old, or of another episode
        seen.append((slot, now))
        # Slots without a task were skipped, and are drawn as the empty slots that they were.
        recent = dict(seen)
        empty = now._replace(tasks=now.tasks[:0], choices=now.choices[:0])
        shape = self._futures, self._horizon_slots
        ages = self._rng.integers(min(slot + 1, self._memory_slots), size=shape)
        drawn = [recent.get(slot - age, empty) for age in ages.ravel().tolist()]
        counts = np.reshape([len(each.tasks) for each in drawn], shape)
        tasks = np.concatenate([each.tasks for each in drawn])
        slots = np.broadcast_to(slot + 1 + np.arange(self._horizon_slots), shape)
        tasks["arrival_ticks"] = np.repeat(slots, counts.ravel()) * slot_ticks
        choices = np.concatenate([each.choices for each in drawn])
        self._sampled = Futures(tasks, choices, counts.cumsum().reshape(shape), self._slot_weights)

    def _choose(self, task: Task, now: Situation) -> int:
        actions = np.flatnonzero(np.append(task.is_on_time, True))
        values_s = rollout_values_s(now, actions, self._sampled, self._drift_share)
        return int(actions[values_s.argmin()])
