"""The simulator's speed and memory, as ratios from one run. docs/performance.md has the method.

python benchmarks/speed.py [--rows joint trace]
"""

import importlib.util
import itertools
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import gymnasium as gym
import tyro

import vfc_agents
import vfc_gym
from vfc_gym import Slot, solve_optimum
from vfc_gym.kernels import available_cores

ENVS = 256
TRACE = Path(__file__).parents[1] / "examples" / "traces" / "highway.fcd.xml.gz"
Work = Callable[[], int]  # does a little, and says how many steps or slots that was

# Each row is the time of one contestant over that of another.
RATIOS = {
    "step": ("VFC-v0", "CartPole-v1"),
    "task": ("VFCTask-v0", "CartPole-v1"),
    "task-vector": ("task vector, 2 threads", "CartPole-v1"),
    "vector": ("CartPole-v1", "vector, 2 threads"),
    "threads": ("vector, 1 thread", "vector, 2 threads"),
    "joint": ("VFCJoint-v0", "VFC-v0"),
    "per-car": ("per-car VFC-v0", "VFC-v0"),
    "trace": ("VFC-v0 on a trace", "VFC-v0"),
    "queue": ("VFCQueue-v0", "VFC-v0"),
    "3gpp": ("VFC-v0 with 3GPP radio", "VFC-v0"),
    "cars": ("4,000 cars", "2,000 cars"),
    "joint-vector": ("VFCJoint-v0", "joint vector, 2 threads"),
    "queue-vector": ("VFCQueue-v0", "queue vector, 2 threads"),
    "rbmm": ("RBMM", "optimum"),
    "optimum-cars": ("optimum, 400 cars", "optimum"),
    "optimum-batch": ("optimum", "optimum, batch"),
    "mobile-env": ("mobile-large-central-v0", "VFC-v0"),
    "highway-env": ("highway-fast-v0", "VFC-v0"),
}
ROWS = (*RATIOS, "start-up", "memory")
NEEDS = {"per-car": "pettingzoo", "mobile-env": "mobile_env", "highway-env": "highway_env"}


@dataclass(frozen=True)
class Options:
    """Measure vfc-gym's forms beside each other and other environments, in about three minutes."""

    rows: tuple[str, ...] = ROWS
    """What to measure."""
    rounds: int = 15
    """How often each contestant is timed; the median counts."""
    round_s: float = 0.1
    """The least time that a contestant runs for in a round."""
    cpu_time: bool = False
    """Count CPU time, for a busy machine. Rows with two threads then say nothing."""
    baseline: Path | None = None
    """Another checkout of vfc-gym, with whose first start this one's is compared."""
    memory_steps: int = 500_000
    """The steps over which memory must not grow."""


def stepping(env_id: str, steps: int, **settings: Any) -> Work:
    """Steps through `gym.make`, with the resets that they need, on actions drawn beforehand."""
    with warnings.catch_warnings(action="ignore"):
        env = gym.make(env_id, **settings)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = itertools.cycle([env.action_space.sample() for _ in range(64)])

    def work() -> int:
        for action in itertools.islice(actions, steps):
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps

    return work


def per_car_stepping() -> Work:
    """One episode, with an action for every car."""
    env = vfc_gym.parallel_env()
    env.reset(seed=0)
    spaces = env.action_spaces
    actions = [{agent: space.sample() for agent, space in spaces.items()} for _ in range(100)]

    def work() -> int:
        for action in actions:
            env.step(action)
        env.reset()
        return len(actions)

    return work


def vector_stepping(env_id: str, threads: int, slots: int = 100) -> Work:
    """`slots` steps and one more, which is not counted: where a step is a slot, it resets."""
    envs: Any = gym.make_vec(env_id, ENVS, threads=threads, episode_slots=slots)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = envs.action_space.sample()

    def work() -> int:
        for _ in range(slots + 1):
            envs.step(actions)
        return ENVS * slots

    return work


def first_slots(count: int, **settings: Any) -> list[Slot]:
    envs: Any = gym.make_vec("VFC-v0", count, **settings)
    envs.reset(seed=0)
    return envs.unwrapped.slots


def solving(solve: Callable[[Slot], object], slots: list[Slot]) -> Work:
    def work() -> int:
        for slot in slots:
            solve(Slot(slot.loads, slot.places, slot.deadline_s))  # with nothing cached on it
        return len(slots)

    return work


def batch_solving() -> Work:
    envs: Any = gym.make_vec("VFC-v0", ENVS, threads=2)
    envs.reset(seed=0)
    return lambda: len(envs.unwrapped.optimal_mean_tpd_s())


CONTESTANTS: dict[str, Callable[[], Work]] = {
    "CartPole-v1": partial(stepping, "CartPole-v1", 1000),
    "mobile-large-central-v0": partial(stepping, "mobile_env:mobile-large-central-v0", 10),
    "highway-fast-v0": partial(stepping, "highway_env:highway-fast-v0", 10),
    "VFC-v0": partial(stepping, "VFC-v0", 100),
    "VFCJoint-v0": partial(stepping, "VFCJoint-v0", 100),
    "VFCQueue-v0": partial(stepping, "VFCQueue-v0", 100),
    "VFCTask-v0": partial(stepping, "VFCTask-v0", 2000),
    "task vector, 2 threads": partial(vector_stepping, "VFCTask-v0", 2),
    "per-car VFC-v0": per_car_stepping,
    "VFC-v0 on a trace": partial(stepping, "VFC-v0", 100, trace=TRACE),
    "VFC-v0 with 3GPP radio": partial(stepping, "VFC-v0", 100, rf_model="3gpp_highway"),
    "2,000 cars": partial(stepping, "VFC-v0", 4, num_vehicles=2000),
    "4,000 cars": partial(stepping, "VFC-v0", 4, num_vehicles=4000),
    "vector, 1 thread": partial(vector_stepping, "VFC-v0", 1),
    "vector, 2 threads": partial(vector_stepping, "VFC-v0", 2),
    "joint vector, 2 threads": partial(vector_stepping, "VFCJoint-v0", 2),
    "queue vector, 2 threads": partial(vector_stepping, "VFCQueue-v0", 2),
    "optimum": lambda: solving(solve_optimum, first_slots(10)),
    "optimum, 400 cars": lambda: solving(solve_optimum, first_slots(10, num_vehicles=400)),
    "optimum, batch": batch_solving,
    "RBMM": lambda: solving(vfc_agents.make("rbmm", solver="clarabel").decide, first_slots(10)),
}


def seconds_each(work: Work, options: Options) -> float:
    clock = time.process_time if options.cpu_time else time.perf_counter
    start, done = clock(), 0
    while not done or clock() - start < options.round_s:
        done += work()
    return (clock() - start) / done


def show(name: str, value: float, unit: str) -> None:
    digits = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    print(f"{name:60}{value:10,.{digits}f} {unit}", flush=True)


def speed(rows: list[str], options: Options) -> None:
    needed = {name for row in rows for name in RATIOS[row]}
    works = {name: make() for name, make in CONTESTANTS.items() if name in needed}
    for work in works.values():
        work()  # compiles, and fills the caches
    # Taking turns lets a busy spell of the machine slow both sides of a ratio.
    rounds = [
        {name: seconds_each(work, options) for name, work in works.items()}
        for _ in range(options.rounds)
    ]
    print(f"\nTime for one step or slot, median of {options.rounds} rounds")
    for name in works:
        show(name, 1e6 * statistics.median(times[name] for times in rounds), "µs")
    print("\nRatios of those times, median over the rounds")
    for row in rows:
        above, below = RATIOS[row]
        ratio = statistics.median(times[above] / times[below] for times in rounds)
        show(f"{row:15}{above} / {below}", ratio, "×")


def fresh_process(cars: int, steps: int, solve: bool, **variables: str) -> dict[str, float]:
    """Run fresh_process.py. Return its figures, and the seconds from launch to its first step."""
    script = Path(__file__).with_name("fresh_process.py")
    command = [sys.executable, str(script), str(cars), str(steps), str(int(solve))]
    launch_s = time.time()
    figures = json.loads(subprocess.check_output(command, env=os.environ | variables))
    return figures | {"start_up_s": figures["first_step_at_s"] - launch_s}


def start_up(options: Options) -> None:
    print("\nFrom launching Python to the end of the first step")
    figure = "first_step_cpu_s" if options.cpu_time else "start_up_s"
    with tempfile.TemporaryDirectory() as cache:
        runs = [fresh_process(40, 1, False, NUMBA_CACHE_DIR=cache) for _ in range(4)]
    first_s, *later_s = (run[figure] for run in runs)
    show("the very first time", first_s, "s")
    show(f"once compiled, median of {len(later_s)}", statistics.median(later_s), "s")
    if options.baseline is not None:
        with tempfile.TemporaryDirectory() as cache:
            run = fresh_process(
                40, 1, False, NUMBA_CACHE_DIR=cache, PYTHONPATH=str(options.baseline)
            )
        show("the baseline's very first time", run[figure], "s")
        show("first time / the baseline's", first_s / run[figure], "×")


def memory(options: Options) -> None:
    print("\nPeak memory of the whole process")
    fresh_process(40, 1, True)  # the compiler's own memory is not the simulator's
    peak_mb = fresh_process(400, 200, True)["last_mb"]
    show("400 cars, stepping and solving", peak_mb, "MB")
    show("4,000 cars", fresh_process(4000, 3, False)["last_mb"], "MB")
    run = fresh_process(40, options.memory_steps, False)
    show("40 cars, after the first 1 % of the steps", run["early_mb"], "MB")
    show(f"growth over {options.memory_steps:,} steps", run["last_mb"] - run["early_mb"], "MB")


def main(options: Options) -> None:
    if options.rounds < 1 or options.memory_steps < 1:
        sys.exit("--rounds and --memory-steps must be at least 1.")
    for row in set(options.rows) - set(ROWS):
        sys.exit(f"There is no row {row!r}; choose from {', '.join(ROWS)}.")
    if options.baseline and not (options.baseline / "vfc_gym").is_dir():
        sys.exit(f"{options.baseline} holds no vfc_gym; name the root of a checkout.")
    packages = ", ".join(f"{name} {version(name)}" for name in ("gymnasium", "numba", "numpy"))
    print(f"{available_cores()} {platform.machine()} cores, Python {platform.python_version()}")
    print(packages)
    missing = [r for r in options.rows if r in NEEDS and not importlib.util.find_spec(NEEDS[r])]
    if missing:
        print(f'Skipping {", ".join(missing)}; pip install ".[benchmark,multiagent]" adds them.')
    if rows := [row for row in options.rows if row in RATIOS and row not in missing]:
        speed(rows, options)
    if "start-up" in options.rows:
        start_up(options)
    if "memory" in options.rows:
        memory(options)


if __name__ == "__main__":
    main(tyro.cli(Options))
