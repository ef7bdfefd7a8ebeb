from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vfc_gym.roads import TRACE, Bend, Fixed
from vfc_gym import InputError, Road, Vehicles, load_trace

pytestmark = pytest.mark.filterwarnings("error")
GRID, IN_DEGREES = (
    str(Path(__file__).with_name("traces") / name) for name in ("street-grid.csv", "in-degrees.csv")
)


def servers_m(**fields):
    rows = gym.make("VFCQueue-v0", **fields).unwrapped.server_positions_m
    return rows[:, 0] + 1j * rows[:, 1]


def standing(points_m):
    return Fixed(Vehicles(range(len(points_m)), points_m.real, points_m.imag), len(points_m))


@pytest.mark.parametrize("spacing_m", [100, 300])
def test_spread_servers_cover_a_street_grid(spacing_m):
    found_m = servers_m(trace=GRID, edge_layout="spread", edge_spacing_m=spacing_m)
    cars = load_trace(GRID).at(4)
    distances_m = abs((cars.x_m + 1j * cars.y_m)[:, None] - found_m).min(axis=1)
    assert np.median(distances_m) < 0.6 * spacing_m
    assert distances_m.max() < 1.1 * spacing_m
    apart_m = np.sort(abs(found_m[:, None] - found_m))[:, 1]
    assert 0.6 * spacing_m < np.median(apart_m) < 1.5 * spacing_m


@settings(max_examples=20)
@given(st.floats(0, 7), st.floats(20, 2000), st.sampled_from([50, 100, 300]))
def test_on_one_road_spread_servers_stand_beside_it_at_even_distances(turn, length_m, spacing_m):
    lanes_m = np.ravel(np.linspace(0, length_m, 600) + 1j * np.array([[0], [3.5], [7]]))
    mobility = standing(lanes_m * np.exp(1j * turn) + (5e5 + 4e6j))
    found_m = servers_m(mobility=mobility, edge_layout="spread", edge_spacing_m=spacing_m)
    turned_m = (found_m - (5e5 + 4e6j)) / np.exp(1j * turn)
    assert abs(len(found_m) - length_m / spacing_m) <= 1 + 0.07 * len(found_m)
    np.testing.assert_allclose(abs(turned_m.imag - 3.5), 8.5, atol=1)
    gaps_m = np.diff(np.sort(turned_m.real))
    assert ((gaps_m > 0.45 * spacing_m) & (gaps_m < 1.3 * spacing_m)).all()


def test_a_row_of_servers_warns_of_traffic_that_is_not_one_road():
    with pytest.warns(UserWarning, match='edge_layout="spread"'):
        released_m = servers_m(trace=GRID)
    np.testing.assert_array_equal(servers_m(trace=GRID, edge_layout="roadside"), released_m)
    assert len(released_m) == 4
    assert len(servers_m(trace=TRACE)) == len(servers_m(mobility=Bend())) == 1


def test_a_road_of_the_users_own_spreads_its_servers_but_not_on_the_ring():
    assert np.ptp(Road(trace=GRID, uplinks_per_car=1).server_positions_m, axis=0).min() > 500
    np.testing.assert_array_equal(servers_m(edge_layout="spread"), [150 - 5j])


def test_a_position_in_degrees_gets_a_warning_with_its_metres():
    # 0.004° of longitude at 48.1° north are 0.004 × 111.4 km × cos(48.1°) = 298 m.
    with pytest.warns(UserWarning, match=r"degrees.* give \(298, 0\)"):
        servers_m(trace=IN_DEGREES, edge_positions_m=[(11.504, 48.1)])
    assert servers_m(trace=IN_DEGREES, edge_positions_m=[(298, 40)]) == 298 + 40j


@pytest.mark.parametrize("traffic", [{}, {"trace": TRACE}, {"mobility": standing(np.zeros(1))}])
def test_a_server_that_no_car_comes_near_gets_a_warning(traffic):
    with pytest.warns(UserWarning, match=r"No car comes near the server at \(10, -900\)"):
        servers_m(edge_positions_m=[(10, 20), (10, -900)], **traffic)
    assert len(servers_m(edge_positions_m=[(10, 20), (10, -90)], **traffic)) == 2


@pytest.mark.parametrize("layout", ["roadside", "spread"])
def test_too_many_servers_are_refused(layout, monkeypatch):
    monkeypatch.setattr("vfc_gym.road.layouts.MAX_SERVERS", 3)
    with pytest.raises(InputError, match=r"edge_spacing_m = 20 .* raise it"):
        servers_m(trace=TRACE, edge_layout=layout, edge_spacing_m=20)
