"""Time and peak memory of `solve_hindsight`, as ratios to a default episode's.

python benchmarks/hindsight.py
"""

import multiprocessing
import resource
import sys
import time
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
import tyro

from vfc_gym import solve_hindsight
from vfc_gym.envs.queue.hindsight.programme import Programme

CASES: dict[str, dict[str, Any]] = {
    "default": {},
    "default, by Clarabel": {},
    "1,000 slots": {"episode_slots": 1000},
    "400 cars": {"num_vehicles": 400},
    "energy weight 0": {"energy_weight_s_per_j": 0},
    "no servers": {"edge_cpu_hz": 0},
    "overload": {"cycles_per_bit": 2000},
    "400 cars in overload": {"num_vehicles": 400, "cycles_per_bit": 2000},
}


@dataclass(frozen=True)
class Options:
    """Solve the same episodes of each case in a fresh process, with its kernels loaded."""

    episodes: int = 3
    """Of each case."""


def solve_ours(env: Any) -> tuple[float, float]:
    best = solve_hindsight(env)
    return best.lower_bound_s, best.cost_s


def solve_by_clarabel(env: Any) -> tuple[float, float]:
    """The same programme by an interior-point method. Its value stands in for a bound."""
    import cvxpy as cp
    from scipy.sparse import coo_array

    episode = env.unwrapped.episode()
    programme = Programme(episode)
    fixed_s, supply, arcs, _ = programme.network
    every, banded = np.arange(len(arcs.capacity)), arcs.band >= 0
    shape = len(supply), len(every)
    out, into = (
        coo_array((arcs.delivered, (ends, every)), shape) for ends in (arcs.tail, arcs.head)
    )
    _, band = np.unique(arcs.band[banded], return_inverse=True)
    airtime = coo_array((1 / arcs.capacity[banded], (band, every[banded])))
    flows = cp.Variable(len(every), bounds=[0, arcs.capacity])
    cost_s = fixed_s + arcs.linear @ flows
    for weights, power in ((arcs.quadratic, 2), (arcs.cubic, 3)):
        cost_s += weights[weights > 0] @ flows[weights > 0] ** power
    rules = [(out - into)[:-1] @ flows == supply[:-1], airtime @ flows <= 1]
    least_s = cp.Problem(cp.Minimize(cost_s), rules).solve(solver="CLARABEL")
    return least_s, episode.replay(*programme.decisions(flows.value.clip(0))).sum()


def _measure(case: str, episodes: int) -> tuple[float, float, float]:
    """CPU seconds for an episode, the process's peak memory in MB, and the replay's gap."""
    solve = solve_by_clarabel if "Clarabel" in case else solve_ours
    small, env = gym.make("VFCQueue-v0", episode_slots=2), gym.make("VFCQueue-v0", **CASES[case])
    small.reset(seed=0)
    solve(small)
    start_s, totals_s = time.process_time(), np.zeros(2)
    for seed in range(episodes):
        env.reset(seed=seed)
        totals_s += solve(env)
    time_s = (time.process_time() - start_s) / episodes
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6
    return time_s, peak_mb, totals_s[1] / totals_s[0] - 1


def _in_fresh_process(case: str, episodes: int) -> tuple[float, float, float]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measure, (case, episodes))


def main(options: Options) -> None:
    _in_fresh_process("default", 1)  # compiling would count towards the first peak
    print(f"{'case':22}{'CPU s':>7}{'ratio':>7}{'peak MB':>9}{'ratio':>7}{'replay above':>14}")
    for case in CASES:
        time_s, peak_mb, gap = _in_fresh_process(case, options.episodes)
        if case == "default":
            default_s, default_mb = time_s, peak_mb
        times = f"{time_s:7.2f}{time_s / default_s:7.1f}"
        print(f"{case:22}{times}{peak_mb:9.0f}{peak_mb / default_mb:7.1f}{gap:14.3%}", flush=True)


if __name__ == "__main__":
    main(tyro.cli(Options))
