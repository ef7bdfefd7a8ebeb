"""One made-up platoon, in the layouts that people bring."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

from vfc_gym.errors import InputError
from vfc_gym.traffic.traces import load_trace

LAYOUTS = Path(__file__).parent / "layouts"
pytestmark = pytest.mark.filterwarnings("error")


def assert_is_platoon(trace, truth="clean.csv", shift_m=0j, heading_deg=35):
    with (LAYOUTS / truth).open() as file:
        rows = list(csv.DictReader(file))
    places = np.reshape([complex(float(row["x"]), float(row["y"])) for row in rows], (16, 6))
    assert trace.duration_s == pytest.approx(3)
    for frame, expected in enumerate(places):
        cars = trace.at(frame / 5)
        assert cars.x_m + 1j * cars.y_m + shift_m == pytest.approx(expected, abs=0.01)
        assert np.degrees(cars.heading_rad) == pytest.approx(heading_deg, abs=0.1)
        assert cars.speed_mps == pytest.approx(np.abs(places[-1] - places[0]) / 3, abs=0.03)
        assert (set(cars.length_m), set(cars.width_m)) == ({4}, {2.2})


@pytest.mark.parametrize(
    "name",
    [
        *("clean.csv", "interaction.csv", "ns2.tcl", "sumo-full-output.xml"),
        *("sumo-full-output.csv", "camel-case.csv", "own-clocks.csv", "units-row.csv"),
        "windows-1252.csv",
    ],
)
def test_read_without_a_word(name):
    assert_is_platoon(load_trace(LAYOUTS / name))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("old-sumo-angles.xml", "angle.*read as degrees anticlockwise from south"),
        ("speed-in-kmh.csv", "speed is 3.6 times.*read in km/h"),
    ],
)
def test_corrected_with_a_warning(name, message):
    with pytest.warns(UserWarning, match=message):
        assert_is_platoon(load_trace(LAYOUTS / name))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("angle-in-radians.csv", "angle.*looks like radians anticlockwise from the x axis"),
        ("lfs-pointer.xml", "fetch the file with Git LFS"),
    ],
)
def test_refused(name, message):
    with pytest.raises(InputError, match=message):
        load_trace(LAYOUTS / name)


def test_cars_on_one_spot():
    with pytest.warns(UserWarning, match="100% of the vehicles overlap"):
        load_trace(LAYOUTS / "cars-on-one-spot.csv")


def test_highd_is_turned_y_up_and_follows_its_second_file(tmp_path):
    path = shutil.copy(LAYOUTS / "01_tracks.csv", tmp_path)
    meta = Path(shutil.copy(LAYOUTS / "01_recordingMeta.csv", tmp_path))
    assert_is_platoon(load_trace(path), "clean-along-x.csv", shift_m=520j, heading_deg=0)
    meta.write_text("id;frameRate\n1;24,0\n")
    assert load_trace(path).duration_s == 75 / 24


def test_highd_with_renamed_columns(load):
    text = (LAYOUTS / "01_tracks.csv").read_text()
    with pytest.raises(InputError, match=r"xVelocity is 25 times.*count frames at 25 Hz"):
        load(text.replace("frame", "time"))
    with pytest.warns(UserWarning, match="highD's are corners"):
        load(
            "time,id,x,y,length,width,xVelocity,yVelocity,laneId\n0,1,0,0,4,2,9,0,2\n1,1,9,0,4,2,9,0,2"
        )


@pytest.mark.parametrize("rows", range(1, 6))
def test_a_last_frame_cut_short(load, rows):
    lines = (LAYOUTS / "clean.csv").read_text().splitlines(keepends=True)
    with pytest.warns(UserWarning, match=f"cut short: its last frame, at 3 s, lacks {rows} of"):
        load("".join(lines[:-rows]))


def test_a_last_cell_cut_short(load):
    with pytest.warns(UserWarning, match="line 97: .*cut short within y = '752'"):
        load((LAYOUTS / "clean.csv").read_text()[:-5])


@pytest.mark.parametrize(
    ("column", "kind", "ids"),
    [
        ("object_type", "pedestrian", "ac"),
        ("Object Type", "TYPE_CYCLIST", "ac"),
        ("category", "human.pedestrian.adult", "ac"),
        ("class", "Person", "ac"),
        ("type", "personal car", "abc"),
        ("object_type", "motorcyclist", "abc"),
        ("object_type", "", "abc"),
    ],
)
def test_people_are_left_out(load, column, kind, ids):
    text = (LAYOUTS / "with-people.csv").read_text()
    trace = load(text.replace("object_type", column).replace("pedestrian", kind))
    assert trace.at(1).ids == tuple(ids)
