"""An episode as its nodes see it: for each node, the tasks that could be sent there."""

from typing import NamedTuple

import numpy as np

from ..episode import Episode
from ..serving import CHOICE, NONE, TASK

# One choice of one task, with the fields of both.
CANDIDATE = np.dtype(
    [
        ("task", "i8"),  # first, or Numba would take a row for a longer `TASK`, and warn
        *TASK.descr,
        *CHOICE.descr,
        ("action", "i8"),
        ("node", "i8"),
        ("idle_cost_s", "f8"),  # if it finds no wait
    ]
)


class Candidates(NamedTuple):
    """The K choices that could cost less than a miss. No best schedule needs any other.

    Attributes:
        rows: (K,) of `CANDIDATE`, by node and then in the order of their tasks.
        starts: Node n has the rows from `starts[n]` up to `starts[n + 1]`.
    """

    rows: np.ndarray
    starts: np.ndarray

    @classmethod
    def of(cls, episode: Episode) -> "Candidates":
        tasks, choices = episode.tasks[:, None], episode.choices
        delay = choices["send_ticks"] + choices["compute_ticks"]
        idle_cost_s = tasks["tick_cost_s"] * delay + choices["fixed_cost_s"]
        pays = (delay <= tasks["deadline_ticks"]) & (idle_cost_s < tasks["miss_cost_s"])
        # The cloud has no queue of its own, so it belongs to the server whose band it takes.
        node = np.where(choices["cpu"] == NONE, choices["band"], choices["cpu"])[pays]
        order = np.argsort(node, kind="stable")
        task, action = (index[order] for index in np.nonzero(pays))
        _, firsts, node = np.unique(node[order], return_index=True, return_inverse=True)

        rows = np.empty(len(task), CANDIDATE)
        for name, *_ in TASK.descr:
            rows[name] = episode.tasks[name][task]
        for name, *_ in CHOICE.descr:
            rows[name] = choices[name][task, action]
        rows["task"], rows["action"], rows["node"] = task, action, node
        rows["idle_cost_s"] = idle_cost_s[task, action]
        return cls(rows, np.append(firsts, len(rows)))

    def least_costs_s(self, miss_costs_s: np.ndarray) -> np.ndarray:
        """What each task would cost if it were the only one, (T,)."""
        least_s = miss_costs_s.copy()
        np.minimum.at(least_s, self.rows["task"], self.rows["idle_cost_s"])
        return least_s
