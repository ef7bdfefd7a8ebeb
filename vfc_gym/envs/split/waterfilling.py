"""The fast exact solver and the certificate, both made of water-fillings.

docs/split.md derives them.
"""

import math

import numpy as np

from ...kernels import kernel
from .delays import link_speed_hz, task_speeds_hz
from .problem import Problem

TARGET_GAP = 1e-9
_MAX_SWEEPS = 2000
_SWEEPS_PER_CHECK = 4


@kernel
def group_by_sv(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The links of SV v are `links[starts[v] : starts[v + 1]]`."""
    starts = np.zeros(len(problem.sv_seats) + 2, np.int64)
    for v in problem.sv:
        starts[v + 2] += 1
    for v in range(2, len(starts)):
        starts[v] += starts[v - 1]
    links = np.empty(len(problem.sv), np.int64)
    for e in range(len(links)):
        links[starts[problem.sv[e] + 1]] = e
        starts[problem.sv[e] + 1] += 1
    return starts[:-1], links


@kernel
def water_level(floors: np.ndarray, widths: np.ndarray, count: int) -> float:
    """The level μ at which Σ width · max(0, μ − floor) = 1 over the first `count` entries."""
    level = math.inf
    while True:  # Newton's method from above: each round leaves at least one more entry dry
        volume, width = 1.0, 0.0
        for i in range(count):
            if floors[i] <= level:
                volume += widths[i] * floors[i]
                width += widths[i]
        if not volume / width < level:
            return level
        level = volume / width


@kernel
def lower_bound_s(problem: Problem, multipliers_s: np.ndarray, deadline_s: float) -> float:
    """A lower bound on the summed TPD, valid for any positive t = `multipliers_s`, (U,).

    Each SV's term is written through the price of its CPU, so that rounding in the water
    level can loosen the bound but never make it wrong.
    """
    bound_s = 0.0
    for u in range(len(multipliers_s)):
        t = multipliers_s[u]
        bound_s += 2 * t if t <= deadline_s else deadline_s + t * t / deadline_s
        bound_s -= t * t / problem.local_s[u]
    starts, links = group_by_sv(problem)
    floors, widths = (
        np.empty(len(multipliers_s), np.float64),
        np.empty(len(multipliers_s), np.float64),
    )
    for v in range(len(starts) - 1):
        count = starts[v + 1] - starts[v]
        for i in range(count):
            e = links[starts[v] + i]
            t, root_b = multipliers_s[problem.tv[e]], math.sqrt(problem.compute_s[e])
            floors[i], widths[i] = root_b / t, t * root_b / problem.send_s[e]
        level = water_level(floors, widths, count)
        bound_s -= 1 / level**2
        for i in range(count):
            e = links[starts[v] + i]
            surplus_s = multipliers_s[problem.tv[e]] * max(0.0, 1 - floors[i] / level)
            bound_s -= surplus_s**2 / problem.send_s[e]
    return bound_s


@kernel
def descend(problem: Problem, cpu_shares: np.ndarray) -> tuple[float, float]:
    """Improve `cpu_shares` in place, ignoring the deadline. Return Σ TPD and its lower bound.

    Each SV in turn takes the shares that are best given all others. The objective is smooth
    and convex and never rises, so this cannot oscillate.
    """
    starts, links = group_by_sv(problem)
    num_tvs = len(problem.local_s)
    floors, widths, rest_hz = (
        np.empty(num_tvs, np.float64),
        np.empty(num_tvs, np.float64),
        np.empty(num_tvs, np.float64),
    )
    speeds_hz = task_speeds_hz(problem, cpu_shares)
    total_s, bound_s = math.inf, 0.0
    for sweep in range(1, _MAX_SWEEPS + 1):
        for v in range(len(starts) - 1):
            count = starts[v + 1] - starts[v]
            for i in range(count):
                e = links[starts[v] + i]
                u, a, b = problem.tv[e], problem.send_s[e], problem.compute_s[e]
                rest = speeds_hz[u] - link_speed_hz(a, b, cpu_shares[e])
                rest_hz[i] = max(rest, 1 / problem.local_s[u])
                floors[i] = rest_hz[i] * math.sqrt(b)
                widths[i] = math.sqrt(b) / (rest_hz[i] * a + 1)
            level, poured = water_level(floors, widths, count), 0.0
            for i in range(count):
                poured += widths[i] * max(0.0, level - floors[i])
            for i in range(count):
                e = links[starts[v] + i]
                share = widths[i] * max(0.0, level - floors[i])
                cpu_shares[e] = share / poured if poured > 0 else 0.0
                speed_hz = link_speed_hz(problem.send_s[e], problem.compute_s[e], cpu_shares[e])
                speeds_hz[problem.tv[e]] = rest_hz[i] + speed_hz
        if sweep % _SWEEPS_PER_CHECK == 0:
            speeds_hz = task_speeds_hz(problem, cpu_shares)
            delays, total_s = np.empty(num_tvs, np.float64), 0.0
            for u in range(num_tvs):
                delays[u] = 1 / speeds_hz[u]
                total_s += delays[u]
            bound_s = max(bound_s, lower_bound_s(problem, delays, math.inf))
            if total_s - bound_s <= TARGET_GAP * total_s:
                break
    return total_s, bound_s
