import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

from tests.vfc_gym.roads import TRACE, Bend, started
from vfc_gym import InputError, Road

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("settings", [{"num_vehicles": 20}, {"trace": TRACE}, {"mobility": Bend()}])
def test_the_same_seed_gives_the_tasks_and_links_of_vfc_v0(settings):
    road, env = Road(**settings), gym.make("VFC-v0", **settings).unwrapped
    for seed in (3, None):
        now, _ = road.reset(seed=seed), env.reset(seed=seed)
        for index in range(4):
            loads, places = env.slot.loads, env.slot.places
            assert now.time_s == pytest.approx(0.06 * index)
            np.testing.assert_array_equal(now.task_bits, loads["task_bits"])
            np.testing.assert_array_equal(now.cpu_hz, loads["cpu_hz"])
            np.testing.assert_array_equal(now.link_target, places["sv_seat"])
            rates_bps = places["vlc_rate_bps"] + places["rf_rate_bps"]
            np.testing.assert_array_equal(now.link_rate_bps, rates_bps)
            assert now.uplink_server.shape == now.uplink_rate_bps.shape == (road.num_seats, 0)
            now, _ = road.step(), env.step(env.action_space.sample())


def test_with_servers_it_gives_the_uplinks_of_the_queue():
    settings = {"edge_spacing_m": 100, "burst_slots": 10}
    road, env = Road(**settings), started(5, "VFCQueue-v0", **settings)
    now = road.reset(seed=5)
    np.testing.assert_array_equal(road.server_positions_m, env.server_positions_m)
    np.testing.assert_array_equal(40 + now.uplink_server[:, 0], env.slot.link_target[:, -1])
    np.testing.assert_array_equal(now.uplink_rate_bps[:, 0], env.slot.link_rate_bps[:, -1])
    np.testing.assert_array_equal(now.server_cpu_hz, [1e10] * 3)


def test_uplinks_lead_to_the_nearest_servers_whose_speeds_last_an_episode():
    road = Road(uplinks_per_car=2, edge_spacing_m=100, edge_cpu_hz=(1e9, 2e9))
    first, now = road.reset(seed=0), road.step()
    along_m = (now.vehicles.x_m[:, None] - [50, 150, 250] + 150) % 300 - 150
    np.testing.assert_array_equal(now.uplink_server, abs(along_m).argsort(axis=1)[:, :2])
    np.testing.assert_array_equal(first.server_cpu_hz, now.server_cpu_hz)
    assert len({*now.server_cpu_hz, *road.reset().server_cpu_hz}) == 6
    assert Road(uplinks_per_car=1).server_positions_m.tolist() == [[150, -5]]


def test_vehicles_are_listed_by_seat():
    road = Road(trace=TRACE, uplinks_per_car=1)
    before, entries = road.reset(seed=0), 0
    for _ in range(100):
        now = road.step()
        is_empty = now.cpu_hz == 0
        assert [name is None for name in now.vehicles.ids] == is_empty.tolist()
        np.testing.assert_array_equal(np.isnan(now.vehicles.x_m), is_empty)
        np.testing.assert_array_equal(now.uplink_server[:, 0] < 0, is_empty)
        is_other = np.array(now.vehicles.ids, object) != np.array(before.vehicles.ids, object)
        np.testing.assert_array_equal(now.has_entered, is_other & ~is_empty)
        moved_m = (now.vehicles.x_m - before.vehicles.x_m)[~is_other & ~is_empty]
        assert (abs(moved_m) < 3).all()
        before, entries = now, entries + now.has_entered.sum()
    assert entries > 0
    with pytest.warns(UserWarning, match="raise episode_slots"):
        road.step()


def test_a_slot_is_the_callers_and_a_copy_has_the_same_future():
    road = Road(uplinks_per_car=1, burst_slots=5)
    now = road.reset(seed=1)
    twins = copy.deepcopy(road), pickle.loads(pickle.dumps(road))
    for values in (*vars(now).values(), *vars(now.vehicles).values()):
        if isinstance(values, np.ndarray):
            values[...] = 0
    after = road.step()
    for twin in twins:
        other = twin.step()
        for name in ("task_bits", "link_rate_bps", "uplink_rate_bps", "server_cpu_hz"):
            np.testing.assert_array_equal(getattr(other, name), getattr(after, name))


def test_misuse_is_named():
    with pytest.raises(gym.error.ResetNeeded):
        Road().step()
    with pytest.raises(InputError, match="seed"):
        Road().reset(seed=-1)
    with pytest.raises(InputError, match="buffer_s"):
        Road(buffer_s=1)
