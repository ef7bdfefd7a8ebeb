"""Headings and speeds are held against the motion, and true ones raise no alarm."""

import gzip
import math

import numpy as np
import pytest

from tests.vfc_gym.traffic.traces import runs
from vfc_gym.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")
ALONG_X = runs.two_way_road()
RUN = runs.moved(ALONG_X, turn_rad=0.4)


def with_column(name, value, run=RUN):
    return runs.table(f"time,id,x,y,{name}", [(*p[:4], value(p)) for p in run])


@pytest.mark.parametrize(
    ("value", "said"),
    [
        (lambda p: math.degrees(p.heading_rad), "degrees anticlockwise from the x axis"),
        (lambda p: p.compass_deg, "degrees clockwise from north"),
        (lambda p: math.radians(p.compass_deg), "radians clockwise from north"),
        (lambda p: -p.heading_rad, "radians clockwise from the x axis"),
    ],
)
def test_another_convention_of_headings_is_corrected(load, value, said):
    with pytest.warns(UserWarning, match=f"heading, .*so it is read as {said}"):
        runs.assert_replays(load(with_column("heading", value)), RUN)


@pytest.mark.parametrize("turn_deg", [3, 60, 90, 175])
def test_old_sumo_angles_are_found_even_where_they_are_nearly_right(load, turn_deg):
    run = runs.moved(ALONG_X, math.radians(turn_deg))
    rows = [(*p[:2], *p.bumper_m, math.degrees(p.heading_rad) + 90) for p in run]
    with pytest.warns(UserWarning, match="anticlockwise from south"):
        runs.assert_replays(load(runs.table("time,id,x,y,angle", rows)), run)


def test_headings_that_fit_no_convention_are_refused(load):
    with pytest.raises(InputError, match=r"heading, .*° off the way vehicles move\. Convert"):
        load(with_column("heading", lambda p: 0.4))


def test_two_conventions_that_disagree_on_a_parked_car_are_not_guessed_between(load):
    text = with_column("heading", lambda p: p.compass_deg, ALONG_X)
    with pytest.raises(InputError, match="it looks like degrees"):
        load(text + "0,parked,0,50,0\n")


@pytest.mark.parametrize(("unit", "per_mps"), [("km/h", 3.6), ("mph", 2.236936), ("ft/s", 3.28084)])
def test_speeds_in_another_unit_are_corrected_in_any_format(load, unit, per_mps):
    claimed = [p._replace(speed_mps=p.speed_mps * per_mps) for p in RUN]
    for write in (runs.fcd_xml, runs.plain_csv, runs.interaction):
        with pytest.warns(UserWarning, match=f"read in {unit}"):
            runs.assert_replays(load(write(claimed)), RUN)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (lambda p: 0.3048 * p.speed_mps, "0.305 times .*as if the positions are in feet"),
        (lambda p: 0, "0 times as fast as the vehicles move. Check"),
        (lambda p: p.speed_mps * (3.6 if p.id < "3" else 1), "times as fast"),
    ],
    ids=["feet", "zeros", "mixed"],
)
def test_speeds_that_leave_doubt_are_refused(load, value, message):
    with pytest.raises(InputError, match=f"speed is .*{message}"):
        load(with_column("speed", value))


@pytest.mark.parametrize(("noise_m", "step_s"), [(0.1, 0.04), (0.5, 0.1), (2.0, 1.0)])
def test_noise_in_a_mostly_standing_crowd_is_no_alarm(load, noise_m, step_s):
    rng, rows = np.random.default_rng(0), []
    for car in range(20):
        speed_mps, heading_rad = 10.0 * (car < 2), math.pi * (car % 2)
        for time_s in np.arange(100) * step_s:
            x_m, y_m = rng.normal((speed_mps * time_s * math.cos(heading_rad), 30 * car), noise_m)
            rows.append((time_s, car, x_m, y_m, rng.normal(heading_rad, 0.1), speed_mps))
    cars = load(runs.plain_csv(rows)).at(0)
    assert (cars.heading_rad[0], cars.speed_mps[0]) == pytest.approx(rows[0][4:])


def test_real_traffic_that_ends_with_any_whole_frame_is_not_taken_for_cut(load):
    rows, frame_ends = [], []
    for step in gzip.decompress(runs.HIGHWAY.read_bytes()).decode().split("<timestep ")[1:41]:
        vehicles = [line.split('"') for line in step.split("<vehicle ")[1:]]
        rows += [(step.split('"')[1], *cells[1:8:2]) for cells in vehicles]
        frame_ends.append(len(rows))
    for end in frame_ends[10::2]:
        assert load(runs.table("time,id,x,y,angle", rows[:end])).max_vehicles > 30
    with pytest.warns(UserWarning, match="cut short"):
        load(runs.table("time,id,x,y,angle", rows[:-2]))
