"""Time and peak memory of loading a large trace, beside a bare parse of the same file.

python benchmarks/trace_loading.py --megabytes 1000 --format csv
"""

import csv
import math
import multiprocessing
import os
import resource
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from xml.parsers import expat

import tyro

from vfc_gym.traffic.traces import load_trace

CARS = 1000
STEP_S = 0.5
TRIP_STEPS = 400


@dataclass(frozen=True)
class Options:
    """Write a synthetic trace to a temporary folder, and load it in fresh processes."""

    megabytes: int = 100
    """The size of the file."""
    format: Literal["xml", "csv"] = "xml"
    """SUMO's FCD, or a plain CSV with only time, id, x and y, which has the most rows per byte."""


def write_fcd(path: Path, size_bytes: int) -> int:
    """Write cars that keep entering and leaving, with SUMO's default attributes. Count the rows."""
    with path.open("w") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<fcd-export>\n')
        step = 0
        while file.tell() < size_bytes:
            file.write(f'    <timestep time="{step * STEP_S:.2f}">\n')
            file.writelines(_vehicle(car, step) for car in range(CARS))
            file.write("    </timestep>\n")
            step += 1
        file.write("</fcd-export>\n")
    return step * CARS


def write_csv(path: Path, size_bytes: int) -> int:
    with path.open("w") as file:
        file.write("time,id,x,y\n")
        step = 0
        while file.tell() < size_bytes:
            poses = (_pose(car, step) for car in range(CARS))
            file.writelines(f"{step * STEP_S},{p[0]},{p[1]:.2f},{p[2]:.2f}\n" for p in poses)
            step += 1
    return step * CARS


def _pose(car: int, step: int) -> tuple[str, float, float, float, float, float]:
    trip, age = divmod(step + car, TRIP_STEPS)
    speed_mps, angle_deg = 10 + car % 7, car * 37 % 360
    pos_m = age * STEP_S * speed_mps
    x_m = 4000 + car + pos_m * math.sin(math.radians(angle_deg))
    y_m = 4000 - car + pos_m * math.cos(math.radians(angle_deg))
    return f"f{car}.{trip}", x_m, y_m, angle_deg, speed_mps, pos_m


def _vehicle(car: int, step: int) -> str:
    name, x_m, y_m, angle_deg, speed_mps, pos_m = _pose(car, step)
    return (
        f'        <vehicle id="{name}" x="{x_m:.2f}" y="{y_m:.2f}" angle="{angle_deg:.2f}" '
        f'type="car" speed="{speed_mps:.2f}" pos="{pos_m:.2f}" lane="e{car}_0" slope="0.00"/>\n'
    )


def bare_parse(path: Path) -> None:
    """The floor for a reader in Python: hand over each row or element, and keep nothing."""
    if path.suffix == ".csv":
        with path.open(newline="") as table:
            for _ in csv.reader(table):
                pass
        return
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: None
    with path.open("rb") as file:
        while block := file.read(1 << 18):
            parser.Parse(block)


def load_a_minute(path: Path) -> None:
    load_trace(path, window_s=(0, 60))


def _measure(task: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """CPU seconds, and the peak memory of the whole process in MB."""
    start = time.process_time()
    task(path)
    elapsed_s = time.process_time() - start
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return elapsed_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6


def main(options: Options) -> None:
    tasks = {"bare parse": bare_parse, "load_trace": load_trace, "next process": load_trace}
    tasks["first minute"] = load_a_minute
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CACHE_HOME"] = folder
        path = Path(folder, f"city.{options.format}")
        write = write_csv if options.format == "csv" else write_fcd
        rows = write(path, options.megabytes * 10**6)
        print(f"{path.stat().st_size / 1e6:,.0f} MB of {options.format}, {rows:,} positions")
        bare_s = None
        for name, task in tasks.items():
            with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
                elapsed_s, peak_mb = fresh_process.apply(_measure, (task, path))
            bare_s = bare_s or elapsed_s
            print(f"{name:13}{elapsed_s:6.1f} s {elapsed_s / bare_s:5.2f} × bare {peak_mb:5.0f} MB")

    trace = load_trace(Path(__file__).parents[1] / "examples/traces/highway.fcd.xml.gz")
    lookup_s = min(timeit.repeat(lambda: trace.at(30.06), number=1000, repeat=5)) / 1000
    print(f"Trace.at, {len(trace.at(30.06))} vehicles: {lookup_s * 1e6:.0f} µs")


if __name__ == "__main__":
    main(tyro.cli(Options))
