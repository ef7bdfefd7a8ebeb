"""Looking a trace up, choosing a part of it, and sharing it."""

import copy
import math
import pickle
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vfc_gym.traffic.traces import runs
from vfc_gym.errors import InputError
from vfc_gym.traffic.traces import load_trace, loading

LONG_RUN = runs.two_way_road(frames=80)


@pytest.mark.filterwarnings("ignore:.*cut short")
@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.sets(st.sampled_from("abcde")), min_size=2, max_size=7).filter(any))
def test_a_car_is_interpolated_only_between_frames_that_both_hold_it(load, frames):
    def x_m(car, t):
        return 10 * ord(car) + t**2

    rows = [(t, car, x_m(car, t), 0, 90) for t, cars in enumerate(frames) for car in cars]
    empty_steps = [(t, "", "", "", "") for t, cars in enumerate(frames) if not cars]
    trace = load(runs.table("time,id,x,y,angle", rows + empty_steps))

    assert trace.max_vehicles == max(map(len, frames))
    assert [set(trace.at(t).ids) for t in range(len(frames))] == frames
    for t in range(len(frames) - 1):
        found, both = trace.at(t + 0.25), sorted(frames[t] & frames[t + 1])
        assert list(found.ids) == both
        assert found.x_m == pytest.approx(
            [0.75 * x_m(c, t) + 0.25 * x_m(c, t + 1) - 2 for c in both]
        )


def test_nothing_is_interpolated_across_missing_frames_or_a_teleport(load):
    trace = load("time,id,x,y\n0,a,0,0\n1,a,9,0\n3,a,27,0\n4,a,36,0\n5,a,900,0\n6,a,909,0\n")
    assert [len(trace.at(t)) for t in np.arange(0.5, 6)] == [1, 0, 0, 1, 0, 1]


def test_a_heading_turns_the_short_way(load):
    trace = load("time,id,x,y,heading_deg\n0,a,9,0,170\n1,a,0,0,-170\n")
    assert math.cos(trace.at(0.5).heading_rad[0]) == pytest.approx(-1)


@pytest.mark.parametrize("t", [-0.1, 120.1, math.nan])
def test_a_time_outside_the_trace(t):
    with pytest.raises(InputError, match="runs from 0 to 120 s"):
        load_trace(runs.HIGHWAY).at(t)


def test_changing_the_vehicles_leaves_the_trace_alone():
    trace = load_trace(runs.HIGHWAY)
    trace.at(0).x_m[:] = trace.at(0).length_m[:] = 0
    assert trace.at(0).x_m.all() and trace.at(0).length_m.all()


@pytest.mark.parametrize("format", ["xml", "xml, xy only", "plain", "ngsim text"])
def test_a_window_and_an_area_keep_just_what_is_inside(load, small_blocks, format):
    run = runs.moved(LONG_RUN, delay_s=500)
    random.Random(0).shuffle(run)
    trace = load(runs.WRITERS[format](run), window_s=[14.9, 18], area_m=[1250, -1, 1310, 4])
    inside = [p for p in run if 515 <= p.time_s <= 518 and 1250 < p.x_m < 1310 and p.y_m < 4]
    runs.assert_replays(trace, inside)
    assert trace.max_vehicles == max(len(trace.at(t)) for t in np.arange(0, 3.1, 0.25))


def test_xml_is_not_read_far_beyond_the_window(load, small_blocks):
    still_being_written = runs.fcd_xml(LONG_RUN)[:-50]
    assert load(still_being_written, window_s=(0, 5)).duration_s == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window_s": (5, 2)}, r"trace_window_s must be \(start, end\)"),
        ({"window_s": 5}, "trace_window_s must be"),
        ({"window_s": (-1, 2)}, "cannot start at -1"),
        ({"window_s": (500, 600)}, "widen trace_window_s.*span 120 s"),
        ({"area_m": (0, 100, -9, 9)}, r"trace_area_m must be \(x_min, y_min"),
        ({"area_m": (0, 50, 100, 60)}, "widen trace_area_m"),
        ({"location": 101}, "trace_location"),
        ({"vehicle_length_m": 0}, "vehicle_length_m must be a positive"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        load_trace(runs.HIGHWAY, **options)


def test_a_process_holds_one_copy_until_the_file_changes(save):
    path = save(runs.plain_csv(LONG_RUN[:46]))
    trace = load_trace(path)
    assert trace is load_trace(str(path)) is copy.deepcopy(trace) is copy.copy(trace)
    path.write_text(runs.plain_csv(LONG_RUN))
    assert load_trace(path).duration_s > trace.duration_s


def test_a_pickle_is_small_and_keeps_the_options():
    trace = load_trace(runs.HIGHWAY, window_s=(10, 20), vehicle_length_m=5)
    pickled = pickle.dumps(trace)
    loading._load.cache_clear()
    assert len(pickled) < 1000
    assert pickle.loads(pickled).at(3).x_m.tolist() == trace.at(3).x_m.tolist()
