"""How much longer a slot takes in `vfc_gym.vector_cars` than in the central vector form.

python benchmarks/vector_cars.py [--roads 16 256] [--threads 1 --cpu-time]
"""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import tyro

import vfc_gym

SLOTS = 20  # in one round
CASES = [
    ("VFC-v0", "full", "linked"),
    ("VFC-v0", "discrete", "own"),
    ("VFCQueue-v0", "full", "linked"),
    ("VFCQueue-v0", "discrete", "linked"),
    ("VFCTask-v0", "full", "own"),
]


@dataclass(frozen=True)
class Options:
    """Time both forms in turn on default roads, under random actions."""

    roads: tuple[int, ...] = (16, 256)
    """The sizes of the batch."""
    rounds: int = 15
    """How often each form is timed; the median counts."""
    threads: int | None = None
    """By default, one for each core."""
    cpu_time: bool = False
    """Count CPU time, for a busy machine."""


def slot_time_s(envs: Any, roads: int, steps_are_tasks: bool, clock: Callable[[], float]) -> float:
    """The time of one road's slot, over about `SLOTS` slots after a reset."""
    envs.reset(seed=0)
    actions, slots, started = envs.action_space.sample(), 0, clock()
    while slots < SLOTS * roads:
        info = envs.step(actions)[-1]
        slots = info["slot"].sum() if steps_are_tasks else slots + roads
    # A road whose steps are tasks is, on average, halfway through the slot that it reports.
    return (clock() - started) / (slots + roads / 2 * steps_are_tasks)


def main(options: Options) -> None:
    clock = time.process_time if options.cpu_time else time.perf_counter
    print("| Environment | Actions | Roads | Central, µs | Per car, µs | Ratio |")
    print("|---|---|--:|--:|--:|--:|")
    for env_id, mode, reward in CASES:
        for roads in options.roads:
            settings: dict[str, Any] = {"action_mode": mode, "threads": options.threads}
            central = gym.make_vec(env_id, roads, **settings)
            cars = vfc_gym.vector_cars(env_id, roads, reward=reward, **settings)
            forms = (central, roads, env_id == "VFCTask-v0"), (cars, roads, False)
            rounds = [[slot_time_s(*f, clock) for f in forms] for _ in range(1 + options.rounds)]
            del rounds[0]  # which compiles
            central_us, cars_us = (1e6 * statistics.median(t) for t in zip(*rounds, strict=True))
            ratio = statistics.median(per_car_s / whole_s for whole_s, per_car_s in rounds)
            actions = type(cars.single_action_space).__name__
            figures = f"{central_us:.1f} | {cars_us:.1f} | {ratio:.2f}"
            print(f"| {env_id} | {actions} | {roads} | {figures} |")


if __name__ == "__main__":
    main(tyro.cli(Options))
