import pytest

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
