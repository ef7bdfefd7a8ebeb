from pathlib import Path

import pytest

from vfc_gym import load_trace

pytestmark = pytest.mark.filterwarnings("error")
LAYOUTS = Path(__file__).parent / "layouts"
START = "# By hand\n$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$god_ set-dist 0 1 2\n"


def places(load, orders, times_s):
    trace = load(START + "".join(f'$ns_ at {t} "$node_(0) {order}"\n' for t, order in orders))
    assert trace.duration_s == times_s[-1]
    return [complex(cars.x_m[0], cars.y_m[0]) for cars in map(trace.at, times_s)]


def test_a_node_waits_drives_and_stops_where_it_arrives(load):
    orders = [(6, "setdest 30 50 10"), (1, "setdest 30 40 25")]
    found = places(load, orders, [0.5, 2, 3, 5, 7])
    assert found == pytest.approx([0, 15 + 20j, 30 + 40j, 30 + 40j, 30 + 50j])


def test_a_new_order_ends_the_move_under_way(load):
    orders = [(0, "setdest 900 0 10"), (2, "setdest 5 5 0"), (3, "setdest 20 10 5")]
    assert places(load, orders, [1, 2.5, 4, 5]) == pytest.approx([10, 20, 20 + 5j, 20 + 10j])


def test_a_jump(load):
    orders = [(0, "setdest 900 0 10"), (2, "set X_ 500"), (2, "set Y_ 70"), (2, "setdest 510 70 5")]
    assert places(load, orders, [1.9, 2, 3, 4]) == pytest.approx(
        [19, 500 + 70j, 505 + 70j, 510 + 70j]
    )


def seen(trace, time_s):
    cars = trace.at(time_s)
    return dict(zip(cars.ids, cars.x_m + 1j * cars.y_m, strict=True))


def test_a_fixed_node_stays_where_it_is_and_changes_no_car_of_sumo():
    cars, with_mast = (load_trace(LAYOUTS / f"ns2-cars{end}.tcl") for end in ("", "-and-a-mast"))
    assert seen(cars, 3) == {"0": 34}
    for time_s in (0, 3, 4.5, 8, 12.5, 13):
        assert seen(with_mast, time_s) == seen(cars, time_s) | {"2": 30 - 8j}


def test_a_scripted_node_among_those_of_sumo_is_warned_of(load):
    text = (LAYOUTS / "ns2-cars-and-a-mast.tcl").read_text() + '$ns_ at 1 "$node_(2) setdest 9 9 9"'
    with pytest.warns(UserWarning, match="line 19: most nodes look like SUMO's.* node 2 does not"):
        load(text)


def test_a_node_is_there_only_while_it_is_switched_on():
    trace = load_trace(LAYOUTS / "ns2-switch.tcl")
    assert seen(trace, 2) == pytest.approx({"0": 60 + 15 * 1.99 + 20j})
    assert seen(trace, 8) == pytest.approx({"1": 300 + 15 * 2.99 + 20j})
    assert seen(trace, 4.5) == {}
    assert trace.occupied_spans_s.tolist() == [[0.1, 3.9], [5.1, 10.9]]


@pytest.mark.parametrize(
    ("switches", "expected"),
    [({2: "on"}, [0, 1, 1]), ({2: "OFF", 4: "ON"}, [1, 0, 1]), ({4: "ON", 0: "OFF"}, [0, 0, 1])],
)
def test_before_its_first_switch_a_node_is_in_the_other_state(load, switches, expected):
    orders = [(0, "setdest 60 0 10"), *((t, f"switch {state}") for t, state in switches.items())]
    trace = load(START + "".join(f'$ns_ at {t} "$node_(0) {order}"\n' for t, order in orders))
    assert [len(trace.at(time_s)) for time_s in (1, 3, 5)] == expected
    assert seen(trace, 5) == pytest.approx({"0": 50})
