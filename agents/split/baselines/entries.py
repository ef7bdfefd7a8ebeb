"""A slot's live action entries, the ones that have an effect: where iterative methods work."""

import numpy as np

from vfc_gym.envs.split.actions import shares_from_entries
from vfc_gym.envs.split.delays import DELAY_CAP, delays_s
from vfc_gym.envs.split.problem import Problem
from vfc_gym.kernels import kernel


def start_entries(problem: Problem, full: bool) -> np.ndarray:
    """The zero action, from which RBMM and the searches start: (U + 2E,) if `full`, else (E,)."""
    num_tvs, num_links = len(problem.local_s), len(problem.tv)
    return np.zeros(num_tvs + 2 * num_links if full else num_links)


@kernel
def mean_tpds_s(problem: Problem, population: np.ndarray, full: bool) -> np.ndarray:
    """Minus the reward of each row of live entries."""
    means_s = np.empty(len(population))
    for i in range(len(population)):
        shares = shares_from_entries(problem, population[i], full)
        means_s[i] = delays_s(problem, shares, DELAY_CAP).mean()
    return means_s
