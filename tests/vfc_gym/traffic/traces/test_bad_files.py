"""A file that cannot be read gets a message with its name, the line and the cure."""

import gzip
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vfc_gym.traffic.traces import runs
from vfc_gym.errors import InputError, MissingExtraError, MissingFileError
from vfc_gym.traffic.traces import load_trace, loading, samples

RUN = runs.two_way_road()
XML, PLAIN = runs.fcd_xml(RUN), runs.plain_csv(RUN)
HEADER = "time,id,x,y\n"
ONE_STEP = '<fcd-export>\n<timestep time="0">\n{}\n</timestep>\n</fcd-export>'

BAD_FILES = {
    "empty": ("\n", "is empty"),
    "only a header": (HEADER, "holds no vehicles"),
    "only people": (ONE_STEP.format('<person id="p" x="0" y="0"/>'), "holds no vehicles"),
    "prose": ("Dear colleague,\nthe trace follows.\n", "is not a trace.*time,id,x,y"),
    "one long line": ("1," * 10**6, "line of over"),
    "network": ('<?xml version="1.0"?>\n<net/>', "line 2: .*SUMO network.*--fcd-output"),
    "routes": ('<routes><vehicle id="a"/></routes>', "line 1: .*SUMO route.*--fcd-output"),
    "entities": ('<!DOCTYPE a [<!ENTITY e "x">]><fcd-export>&e;</fcd-export>', "not expanded"),
    "truncated xml": ("\n".join(XML.split("\n")[:40])[:-9], "line 40: .*truncated"),
    "broken xml": (ONE_STEP.format("<vehicle id=a/>"), "line 3: broken XML"),
    "truncated gzip": (gzip.compress(XML.encode())[:400], "truncated"),
    "truncated table": (PLAIN.rsplit(",", 2)[0], f"line {len(RUN) + 1}: .*truncated"),
    "missing attribute": (ONE_STEP.format('<vehicle id="a" x="1"/>'), "line 3: y = '' is missing"),
    "missing column": ("A title\ntime,id,x\n0,a,1\n", "line 2: missing column y"),
    "missing ngsim column": ("Vehicle_ID,Frame_ID,Local_X\n", "missing column local_y.*NGSIM"),
    "repeated column": ("time,id,x,y,x\n", "column x appears twice"),
    "missing id": (HEADER + "0,,1,2\n", "line 2: id = '' is missing"),
    "not a number": (HEADER + "0,a,1,2\n\n1,a,far,2\n", "line 4: x = 'far' is not a number"),
    "spreadsheet error": (HEADER + "#DIV/0!,a,1,2\n", "line 2: time = '#DIV/0!' is not a time"),
    "line break in a cell": (HEADER + '0,"a\nb",1,2\n', "line 2: .*line break"),
    "not finite": (HEADER + "0,a,inf,2\n", "line 2: x = 'inf' is not finite"),
    "minutes or hours": (HEADER + "01:30,a,1,2\n", "line 2: .*is not a time"),
    "bare decimal commas": (HEADER + "0,a,1,5,2,5\n", "line 2: .*decimal comma"),
    "ambiguous comma": ("time\tid\tx\ty\n0\ta\t1,234\t2\n", "line 2: .*decimal or a thousands"),
    "negative size": ("time,id,x,y,length\n0,a,1,2,-4\n", "line 2: length .*negative"),
    "two places": (HEADER + "0,a,1,2\n0,b,9,2\n0,a,5,2\n", "lines 2 and 4: .*'a'.*two places"),
    "degrees": ("time,id,x,y,heading\n0,a,1,2,90\n", "too large for radians.*heading_deg"),
    "id that is NaN": (HEADER + "0,NaN,1,2\n", "line 2: id = 'NaN' is missing"),
    "day or month": (HEADER + "01/02/2024 10:00:00,a,1,2\n", "line 2: .*day or the month"),
    "unknown unit": (HEADER + "s,,px,px\n0,a,1,2\n", "line 2: x = 'px' is neither"),
    "two units": ("time,id,x_m,y_m\ns,,ft,ft\n0,a,1,2\n", "line 2: x_m is given two units"),
    "another unit in a cell": (HEADER + "0,a,1 ft,2 ft\n", "line 2: x = '1 ft' is not a number"),
    "highD alone": ("frame,id,x,y,width,height\n1,1,0,0,4,2\n", "NN_recordingMeta.csv"),
    "highD renamed": ("time,id,x,y,width,height\n1,1,0,0,4.6,2\n", "4.6 m wide.*highD"),
    "a Tcl script": ("$node_(0) set X_ [expr rand()]\n", "line 1: .*Tcl is never run"),
    "ns-2 without a start": ('$ns_ at 0 "$node_(7) setdest 1 2 3"', "line 1: node 7 needs set X_"),
    "ns-2 cut short": ('$node_(0) set X_ 1\n$ns_ at 0 "$node_(0) setdest 1 2 3', "line 2: .*cut"),
    "milliseconds": (
        runs.plain_csv([p._replace(time_s=1000 * p.time_s) for p in RUN]),
        "1,000 times too large.*seconds",
    ),
    "centimetres": (
        runs.table("time,id,x,y", [(*p[:2], 100 * p.x_m, 100 * p.y_m) for p in RUN]),
        "faster than.*metres",
    ),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_the_message_names_the_file_and_the_cause(load, case):
    content, message = BAD_FILES[case]
    with pytest.raises(InputError, match=rf"trace\d+\.dat.*{message}"):
        load(content)


def test_lines_are_counted_across_batches(load, small_blocks):
    with pytest.raises(InputError, match=f"line {len(RUN) + 3}: y = 'oops'"):
        load(PLAIN + "\n9,a,1,oops,0,0\n")


def test_a_truncated_parquet_file(load):
    with pytest.raises(InputError, match="truncated or damaged Parquet"):
        load(runs.fcd_parquet(RUN)[:-20])


def test_parquet_without_its_extra(load, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(MissingExtraError, match=r"\[parquet\]"):
        load(b"PAR1")


def test_a_path_that_is_not_a_file(tmp_path):
    with pytest.raises(MissingFileError, match="nowhere"):
        load_trace(tmp_path / "nowhere")
    with pytest.raises(InputError, match="is a folder"):
        load_trace(tmp_path)
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "stream")
        with pytest.raises(InputError, match="is a pipe"):
            load_trace(tmp_path / "stream")


@pytest.mark.parametrize(
    ("module", "limit"), [(loading, "MAX_WHOLE_FILE_BYTES"), (samples, "MAX_SAMPLES")]
)
def test_a_file_over_a_limit_loads_in_part(load, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 300)
    text = runs.plain_csv(runs.two_way_road(frames=40))
    with pytest.raises(InputError, match=r"limit of.*trace_window_s"):
        load(text)
    assert load(text, window_s=(0, 1)).duration_s == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    text=st.sampled_from(
        [write(RUN[:25]) for write in (runs.fcd_xml, runs.plain_csv, runs.ngsim_portal, runs.ns2)]
    ),
    place=st.floats(0, 1),
    cut=st.sampled_from([0, 1, 7, 10**6]),
    typed=st.text('",;.-\n <>e9x\0', max_size=3),
)
def test_a_damaged_file_loads_or_gets_a_message(load, text, place, cut, typed):
    start = int(place * len(text))
    try:
        assert load(text[:start] + typed + text[start + cut :]).max_vehicles > 0
    except InputError as error:
        assert ".dat" in str(error)
