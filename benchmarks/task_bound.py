"""Time, peak memory and tightness of VFCTask-v0's bound, with ratios to a default episode's.

python benchmarks/task_bound.py
"""

import multiprocessing
import time
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
import tyro
from fresh_process import peak_mb

from vfc_gym.envs.task.hindsight import solve_episode

LONG = {"task_bits": (2e6, 5e6), "deadline_s": (1, 2)}
CASES: dict[str, dict[str, Any]] = {
    "default": {},
    "overload": {"task_rate_hz": 25, "priority": (1, 4)},
    "1,000 slots": {"episode_slots": 1000},
    "400 cars": {"num_vehicles": 400},
    "long tasks": LONG,
    # At the default rate and penalty, the best is to drop nearly every long task.
    "long tasks, few dropped": LONG | {"task_rate_hz": 1, "drop_penalty_s": 5},
    "speeds, powers, cloud": {
        "energy_weight_s_per_j": 0.5,
        "cpu_speed_levels": (1, 0.75, 0.5),
        "uplink_power_levels_w": (0.1, 0.03, 0.3),
        "cloud_cpu_hz": 2e10,
    },
    "drop penalty 100 s": {"drop_penalty_s": 100},
    "no servers": {"edge_cpu_hz": 0},
}


@dataclass(frozen=True)
class Options:
    """Solve the same episodes of each case in a fresh process, with its kernels loaded."""

    episodes: int = 3
    """Of each case."""
    effort: float = 1.0
    """Scales the rounds of work."""


def _measure(case: str, options: Options) -> tuple[float, float, float]:
    """CPU seconds for an episode, the process's peak memory in MB, and the actions' gap."""
    env: Any = gym.make("VFCTask-v0", **CASES[case])
    time_s, totals_s = 0.0, np.zeros(2)
    for seed in range(options.episodes):
        env.reset(seed=seed)
        episode = env.unwrapped.episode()
        solve_episode(episode.first(10))
        start_s = time.process_time()
        best = solve_episode(episode, options.effort)
        time_s += time.process_time() - start_s
        totals_s += best.lower_bound_s, best.cost_s
    return time_s / options.episodes, peak_mb(), totals_s[1] / totals_s[0] - 1


def _in_fresh_process(case: str, options: Options) -> tuple[float, float, float]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measure, (case, options))


def main(options: Options) -> None:
    _in_fresh_process("default", Options(1, 0.01))  # compiling would count towards the first peak
    print(f"{'case':25}{'CPU s':>7}{'ratio':>7}{'peak MB':>9}{'ratio':>7}{'actions above':>15}")
    for case in CASES:
        time_s, memory_mb, gap = _in_fresh_process(case, options)
        if case == "default":
            default_s, default_mb = time_s, memory_mb
        times = f"{time_s:7.2f}{time_s / default_s:7.1f}"
        memory = f"{memory_mb:9.0f}{memory_mb / default_mb:7.1f}"
        print(f"{case:25}{times}{memory}{gap:15.2%}", flush=True)


if __name__ == "__main__":
    main(tyro.cli(Options))
