"""At most one helper for each task: the best shares for a choice of helpers."""

import numpy as np

from ...kernels import kernel
from .delays import best_partition
from .problem import Problem, Shares
from .waterfilling import descend


@kernel
def shares_of_links(problem: Problem, links: np.ndarray) -> np.ndarray:
    """The best CPU shares, (E,), if only `links` are used, of which no two have the same task."""
    part = Problem(
        problem.tv_seats,
        problem.sv_seats,
        problem.local_s,
        problem.tv[links],
        problem.sv[links],
        problem.column[links],
        problem.send_s[links],
        problem.compute_s[links],
    )
    shares, all_shares = np.zeros(len(links), np.float64), np.zeros(len(problem.tv), np.float64)
    descend(part, shares)  # no task ties two SVs together, so its first sweep is exact
    for i in range(len(links)):
        all_shares[links[i]] = shares[i]
    return all_shares


@kernel
def shares_from_choices(problem: Problem, choices: np.ndarray) -> Shares:
    """Decode a discrete action, (N,). To choose an empty place is to stay local."""
    links, count = np.empty(len(problem.tv), np.int64), 0
    for e in range(len(problem.tv)):
        links[count] = e
        count += choices[problem.tv_seats[problem.tv[e]]] == 1 + problem.column[e]
    return best_partition(problem, shares_of_links(problem, links[:count]))
