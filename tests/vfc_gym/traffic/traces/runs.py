"""A run whose true poses are known, and writers that spell it in each format."""

import gzip
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

ROOT = Path(__file__).parents[4]
HIGHWAY = ROOT / "examples/traces/highway.fcd.xml.gz"
LENGTH_M = 4.0
FOOT_M = 0.3048


class Pose(NamedTuple):
    time_s: float
    id: str
    x_m: float
    y_m: float
    heading_rad: float
    speed_mps: float

    @property
    def bumper_m(self):
        return (
            self.x_m + LENGTH_M / 2 * math.cos(self.heading_rad),
            self.y_m + LENGTH_M / 2 * math.sin(self.heading_rad),
        )

    @property
    def compass_deg(self):
        return math.degrees(math.atan2(math.cos(self.heading_rad), math.sin(self.heading_rad)))


def two_way_road(frames=9):
    """Twelve cars in four lanes. Car 3 enters late and car 4 leaves early."""
    run = []
    for frame in range(frames):
        for car in range(1, 13):
            if (car == 3 and frame < 2) or (car == 4 and frame > 5):
                continue
            lane, speed_mps = car % 4, 11 + car / 8
            direction = 1 if lane < 2 else -1
            x_m = 1000 + 9.3 * car + direction * speed_mps * frame / 2
            run.append(Pose(frame / 2, str(car), x_m, 3.5 * lane, math.acos(direction), speed_mps))
    return run


def moved(run, turn_rad=0.0, shift_m=0j, delay_s=0.0):
    """The run turned about the origin, then shifted by x + iy, on a later clock."""
    places = [complex(p.x_m, p.y_m) * np.exp(1j * turn_rad) + shift_m for p in run]
    return [
        Pose(p.time_s + delay_s, p.id, z.real, z.imag, p.heading_rad + turn_rad, p.speed_mps)
        for p, z in zip(run, map(complex, places), strict=True)
    ]


def table(header, rows, separator=","):
    lines = [separator.join(map(str, row)) + "\n" for row in rows]
    return "".join([header + "\n", *lines] if header else lines)


def fcd_xml(run, xy_only=False):
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<fcd-export>"]
    for time_s in sorted({p.time_s for p in run}):
        lines.append(f'<timestep time="{time_s}">')
        for p in (p for p in run if p.time_s == time_s):
            more = "" if xy_only else f' angle="{p.compass_deg}" speed="{p.speed_mps}"'
            lines.append('<vehicle id="{}" x="{}" y="{}"{}/>'.format(p.id, *p.bumper_m, more))
        lines.append("</timestep>")
    return "\n".join([*lines, "</fcd-export>\n"])


def fcd_csv(run, separator=";", prefixes=True):
    names = ["timestep_time", *(f"vehicle_{name}" for name in ("id", "x", "y", "angle", "speed"))]
    header = separator.join(name if prefixes else name.split("_")[1] for name in names)
    rows = [(p.time_s, p.id, *p.bumper_m, p.compass_deg, p.speed_mps) for p in run]
    return table(header, rows, separator)


def fcd_parquet(run):
    arrow = pytest.importorskip("pyarrow")
    from pyarrow import csv, parquet

    sink = arrow.BufferOutputStream()
    parquet.write_table(csv.read_csv(arrow.py_buffer(fcd_csv(run, ",").encode())), sink)
    return sink.getvalue().to_pybytes()


def plain_csv(run):
    return table("time,id,x,y,heading,speed", run)


def ngsim_rows(run, origin_ms=1118846979700):
    """The 18 columns of NGSIM's text files."""
    for p in run:
        frame = round(p.time_s * 10)
        x_ft, y_ft = (metres / FOOT_M for metres in p.bumper_m)
        yield [
            *(p.id, frame, 9, origin_ms + 100 * frame, x_ft, y_ft, 0, 0),
            *(LENGTH_M / FOOT_M, 2.2 / FOOT_M, 2, p.speed_mps / FOOT_M, 0, 1, 0, 0, 0, 0),
        ]


def ngsim_portal(run, location="us-101", origin_ms=1118846979700):
    header = (
        "Vehicle_ID,Frame_ID,Total_Frames,Global_Time,Local_X,Local_Y,Global_X,Global_Y,v_length,"
        "v_Width,v_Class,v_Vel,v_Acc,Lane_ID,O_Zone,D_Zone,Int_ID,Section_ID,Direction,Movement,"
        "Preceding,Following,Space_Headway,Time_Headway,Location"
    )
    rows = [
        [row[0], *(f'"{cell:,}"' for cell in row[1:14]), *[""] * 6, *row[14:], location]
        for row in ngsim_rows(run, origin_ms)
    ]
    return table(header, rows[::-1] + rows[:5])


def ngsim_excerpt(run, time_column):
    place = {"Frame_ID": 1, "Global_Time": 3}[time_column]
    rows = [(row[0], row[place], row[4], row[5]) for row in ngsim_rows(run)]
    return table(f"Vehicle_ID,{time_column},Local_X,Local_Y", rows)


def interaction(run):
    header = "track_id,timestamp_ms,agent_type,x,y,vx,vy,psi_rad"
    rows = [("P1", round(1000 * run[0].time_s), "pedestrian/bicycle", 0, 0, 0, 0, "")]
    for p in run:
        velocity = p.speed_mps * math.cos(p.heading_rad), p.speed_mps * math.sin(p.heading_rad)
        rows.append((p.id, round(1000 * p.time_s), "car", p.x_m, p.y_m, *velocity, p.heading_rad))
    return table(header, rows)


def ns2(run):
    """As SUMO's traceExporter writes it: each setdest is where the bumper is at that time."""
    lines, seen = [], set()
    for p in sorted(run):
        node, (x_m, y_m) = f"$node_({p.id})", p.bumper_m
        if p.id not in seen:
            lines += [f"{node} set X_ {x_m}", f"{node} set Y_ {y_m}", f"{node} set Z_ 0"]
        seen.add(p.id)
        lines.append(f'$ns_ at {p.time_s} "{node} setdest {x_m} {y_m} {p.speed_mps}"')
    return "\n".join(lines) + "\n"


WRITERS = {
    "interaction": interaction,
    "ns-2 from sumo": ns2,
    "xml": fcd_xml,
    "xml, gzipped": lambda run: gzip.compress(fcd_xml(run).encode()),
    "xml, xy only": lambda run: fcd_xml(run, xy_only=True),
    "sumo csv": fcd_csv,
    "sumo csv, no prefixes": lambda run: fcd_csv(run, "\t", prefixes=False),
    "parquet": fcd_parquet,
    "plain": plain_csv,
    "plain, xy only": lambda run: table("time,id,x,y", [p[:4] for p in run]),
    "ngsim text": lambda run: table("", ngsim_rows(run), "   "),
    "ngsim portal": ngsim_portal,
    "ngsim excerpt, clock": lambda run: ngsim_excerpt(run, "Global_Time"),
    "ngsim excerpt, frames": lambda run: ngsim_excerpt(run, "Frame_ID"),
}


def assert_replays(trace, run, atol=1e-6):
    """Every frame of `trace` holds the poses of `run`, and nothing else."""
    times_s = sorted({p.time_s for p in run})
    assert trace.duration_s == pytest.approx(times_s[-1] - times_s[0])
    for time_s in times_s:
        _, ids, x_m, y_m, heading_rad, speed_mps = zip(
            *sorted(p for p in run if p.time_s == time_s), strict=True
        )
        found = trace.at(time_s - times_s[0])
        assert found.ids == ids
        assert np.abs(found.x_m - x_m).max() < atol
        assert np.abs(found.y_m - y_m).max() < atol
        assert np.abs(np.exp(1j * (found.heading_rad - heading_rad)) - 1).max() < atol
        assert np.abs(found.speed_mps - speed_mps).max() < 10 * atol


def sample(name):
    """A file that others recorded, which is kept beside the repository."""
    path = ROOT.parent / "shared" / "data" / "traces" / name
    if not path.exists():
        pytest.skip(f"the sample {name} is not here")
    return path
