"""What speed.py runs to measure start-up and memory. It imports only what a user would.

python benchmarks/fresh_process.py CARS STEPS SOLVE
"""

import json
import resource
import sys
import time
from pathlib import Path
from typing import Any

import gymnasium as gym

import vfc_gym


def peak_mb() -> float:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, getrusage would start from the size of the process that launched this one.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def main(cars: int, steps: int, solve: int) -> None:
    env: Any = gym.make("VFC-v0", num_vehicles=cars)
    env.reset(seed=0)
    action, figures = env.action_space.sample(), {}
    for step in range(steps):
        if solve:
            action = env.unwrapped.encode(vfc_gym.solve_optimum(env.unwrapped.slot).decision)
        if env.step(action)[3]:
            env.reset()
        if step == 0:
            figures |= {"first_step_at_s": time.time(), "first_step_cpu_s": time.process_time()}
        if step == steps // 100:
            figures["early_mb"] = peak_mb()
    print(json.dumps(figures | {"last_mb": peak_mb()}))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
