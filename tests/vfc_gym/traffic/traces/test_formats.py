"""Each format, however it was saved, gives the poses that were written into it."""

import math
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vfc_gym.traffic.traces import runs
from tests.vfc_gym.traffic.traces.runs import WRITERS, assert_replays, sample
from vfc_gym.traffic.traces import load_trace

RUN = runs.two_way_road()
PLAIN = runs.plain_csv(RUN)


@pytest.mark.parametrize("format", WRITERS)
def test_each_format_read_in_many_batches_gives_the_true_poses(load, small_blocks, format):
    assert_replays(load(WRITERS[format](RUN)), RUN)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    format=st.sampled_from(list(WRITERS)),
    turn_rad=st.floats(-math.pi, math.pi),
    shift_m=st.complex_numbers(max_magnitude=5e6),
    delay_s=st.integers(0, 10**5).map(lambda tenths: tenths / 10),
    seed=st.integers(0, 99),
)
def test_turning_shifting_and_shuffling_a_run_changes_nothing_else(
    load, format, turn_rad, shift_m, delay_s, seed
):
    run = runs.moved(RUN, turn_rad, shift_m, delay_s)
    random.Random(seed).shuffle(run)
    assert_replays(load(WRITERS[format](run)), run)


def german(text):
    return text.replace(",", ";").replace(".", ",")


AS_PEOPLE_SAVE_IT = {
    "UTF-16 and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": german,
    "thousands points": lambda text: re.sub(r";1(\d{3},)", r";1.\1", german(text)),
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "upper case": str.upper,
    "blank rows": lambda text: text.replace("\n", "\n\n,,,,,\n# note\n"),
    "a title": lambda text: "Run 7: time and speed of each id\nsep=,\n\n" + text,
    "padding": lambda text: text.replace(",", " , "),
    "empty columns": lambda text: text.replace("\n", ",,\n"),
    "units": lambda text: text.replace("time,id,x,y", "Time (s),Vehicle ID,x [m],y [m]"),
    "no last newline": str.rstrip,
    "a fence": "```csv\n{}```\n".format,
    "full width": lambda text: (
        text.replace("10", "１０").replace(".5", "．5").replace("id", "ｉｄ")
    ),
    "no-break spaces": lambda text: text.replace(",", "\u00a0,") + "\u00a0\n",
    "a totals row": lambda text: text + "Total,9,9,9,9,9\n",
    "units in cells": lambda text: re.sub(r"(\d)\n", r"\1 m/s\n", text),
}


@pytest.mark.parametrize("change", AS_PEOPLE_SAVE_IT)
def test_a_table_as_people_save_it(load, change):
    assert_replays(load(AS_PEOPLE_SAVE_IT[change](PLAIN)), RUN)


@pytest.mark.parametrize("separator", [",", "\t", "|", " ", ":", "~"])
def test_any_separator(load, separator):
    assert_replays(load(runs.fcd_csv(RUN, separator)), RUN)


@pytest.mark.parametrize(
    "times",
    [
        ("23:59:59.50", "1:00:00:00.00"),
        ("2024-02-29T23:59:59.5", "2024-03-01 01:00:00+01:00"),
        ("0 days 23:59:59.500000", "1 days 00:00:00"),
        ("29.02.2024 23:59:59.5", "1 Mar 2024 00:00:00"),
        ("1700000000.1", "1700000000.6"),
    ],
)
def test_clock_times(load, times):
    trace = load("time,id,x,y\n{},a,0,0\n{},a,10,0\n".format(*times))
    assert trace.duration_s == 0.5


@pytest.mark.parametrize(
    "header", ["time_ms,id,x (ft),y [ft],SpeedKmh", "time,id,x,y,speed\n[ms],-,ft,ft,km/h"]
)
def test_units_in_the_header_or_below_it(load, header):
    rows = [(1000 * t, car, x / 0.3048, y / 0.3048, 3.6 * speed) for t, car, x, y, _, speed in RUN]
    assert_replays(load(runs.table(header, rows)), RUN)


def test_a_height_and_a_frame_number_do_not_make_a_file_highd(load):
    rows = [(*p[:4], round(2 * p.time_s), 1.8, 1.5) for p in RUN]
    assert_replays(load(runs.table("time,id,x,y,frame,width,height", rows)), RUN)


def test_accounting_negatives(load):
    found = load("time,id,x_m,y_m,heading\n0,a,(8.5),3.5-,0\n").at(0)
    assert (found.x_m[0], found.y_m[0]) == (-8.5, -3.5)


def test_xml_in_a_fence(load):
    assert_replays(load(f"```xml\n{runs.fcd_xml(RUN)}```"), RUN)


def test_the_cases_of_an_interaction_file_are_locations(load):
    text = "case_id,track_id,timestamp_ms,agent_type,x,y,psi_rad\n1.0,1,100,car,5,0,0\n"
    assert load(text + "2.0,1,100,car,9,0,0\n", location="2").at(0).x_m.tolist() == [9]


def test_sumo_gives_the_front_bumper_and_a_compass_angle(load):
    text = "time;id;x;y;angle\n0;north;500;20;0\n0;west;600;20;270\n"
    found = load(text, vehicle_length_m=5, vehicle_width_m=2).at(0)
    assert found.x_m == pytest.approx([500, 602.5])
    assert found.y_m == pytest.approx([17.5, 20])
    assert found.heading_rad == pytest.approx([math.pi / 2, math.pi])
    assert (found.length_m.tolist(), found.width_m.tolist()) == ([5, 5], [2, 2])


def test_empty_optional_cells_fall_back_row_by_row(load):
    text = "time,id,x,y,heading_deg,length\n0,a,0,0,,\n1,a,0,9,NA,\n0,b,5,0,80,12\n1,b,5,9,80,12\n"
    found = load(text).at(0)
    assert np.degrees(found.heading_rad) == pytest.approx([90, 80])
    assert found.length_m.tolist() == [4, 12]


def test_an_attribute_that_only_later_rows_have(load, small_blocks):
    text = runs.fcd_xml(RUN[:58], xy_only=True).removesuffix("</fcd-export>\n")
    assert_replays(load(text + runs.fcd_xml(RUN[58:]).split("<fcd-export>")[1]), RUN)


@pytest.mark.parametrize(
    "text",
    [
        '\n<?xml version="1.0"?><fcd-export><timestep time="7"/><timestep time="8">'
        '<person id="p" x="0" y="9"/><vehicle id="v" x="0" y="0" angle="0"/>'
        "</timestep></fcd-export>",
        "timestep_time;person_id;person_x;person_y;person_angle;person_lane;person_edge\n"
        "7;;;;;;\n8;p;0;9;0;;ab\n8;v;0;0;0;ab_0;\n",
        "time;id;x;y;angle;type;lane;edge\n"
        "7;p;0;9;0;DEFAULT_PEDTYPE;;ab\n8;v;0;0;0;car;;ab\n8;p;0;9;0;DEFAULT_PEDTYPE;;ab\n",
        "timestep_time;person_id;person_x;vehicle_id;vehicle_x;vehicle_y;vehicle_angle\n"
        "7;p;0;;;;\n8;;;v;0;0;0\n",
        "time id x y angle lane edge\n7      \n8 p 0 9 0  ab\n8 v 0 0 0 ab_0 \n",
    ],
    ids=["xml", "a person first", "mesoscopic", "xml2csv", "spaces"],
)
def test_people_are_left_out_and_empty_steps_count_as_frames(load, text):
    trace = load(text)
    assert [trace.at(t).ids for t in (0, 1)] == [(), ("v",)]


@pytest.mark.parametrize(
    "name",
    ["highway.fcd.xml.gz", "highway.fcd.csv", "highway.fcd.parquet", "highway-xy-only.fcd.xml"],
)
def test_a_run_that_sumo_wrote_in_several_formats(name):
    if name.endswith("parquet"):
        pytest.importorskip("pyarrow")
    reference, trace = load_trace(sample("highway.fcd.xml")), load_trace(sample(name))
    for t in np.linspace(0, 49.5, 140):
        expected, found = reference.at(t), trace.at(t)
        assert found.ids == expected.ids
        # Parquet keeps the digits that the others round to centimetres.
        assert np.hypot(found.x_m - expected.x_m, found.y_m - expected.y_m).max() < 0.0051
        assert np.abs(found.heading_rad - expected.heading_rad).max() < 1e-9


def test_sumos_diagonal_road_has_two_directions_and_no_people():
    found = load_trace(sample("twoway.fcd.xml.gz")).at(20.2)
    assert not any(name.startswith("p.") for name in found.ids)
    assert set(np.degrees(found.heading_rad).round(1)) == {126.9, -53.1}


def test_the_shipped_trace():
    trace = load_trace(runs.HIGHWAY)
    assert (trace.duration_s, trace.max_vehicles) == (120, 42)
    assert (trace.at(0).x_m[0], trace.at(0).y_m[0]) == pytest.approx((377.56 - 2, -5.25))
