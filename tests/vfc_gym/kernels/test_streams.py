import itertools

import numpy as np
import pytest
from scipy import stats

from tests.vfc_gym.roads import started
from vfc_gym.kernels.streams import exponential, normal_pair, random_bits, stream_key, uniform

KEY = np.uint64(2**63 + 5)
DRAWS = 20_000
CHANCE_CORRELATION = 4 / DRAWS**0.5


def test_the_bits_are_the_published_ones_of_splitmix64():
    assert [random_bits(np.uint64(1234567), i) for i in range(3)] == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
    ]


@pytest.mark.parametrize(("draw", "law"), [(uniform, "uniform"), (exponential, "expon")])
def test_draws_follow_their_law_and_not_each_other(draw, law):
    values = np.array([draw(KEY, i) for i in range(DRAWS)])
    assert stats.kstest(values, law).pvalue > 0.001
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < CHANCE_CORRELATION


def test_a_normal_pair_is_two_independent_normals():
    pairs = np.array([normal_pair(KEY, i) for i in range(DRAWS)]).T
    assert (stats.kstest(pairs, "norm", axis=1).pvalue > 0.001).all()
    assert abs(np.corrcoef(pairs)[0, 1]) < CHANCE_CORRELATION
    assert abs(np.corrcoef(pairs**2)[0, 1]) < CHANCE_CORRELATION


def test_purposes_slots_and_episodes_share_no_draws():
    uses = itertools.product((KEY, KEY + np.uint64(1)), range(4), range(2))
    keys = [np.uint64(stream_key(*use)) for use in uses]
    values = np.array([[uniform(key, i) for i in range(DRAWS)] for key in keys])
    assert len(np.unique(values)) == values.size
    assert abs(np.corrcoef(values) - np.eye(len(keys))).max() < CHANCE_CORRELATION


def history(**settings):
    """Roads, tasks and radio gains over two episodes."""
    env, seen = started(3, **settings), []
    for _ in range(2):
        for _ in range(3):
            env.step(env.action_space.sample())
            simulator = env._simulator
            tasks = env.slot.tv_seats, env.slot.task_bits
            seen.append((simulator.traffic.poses.tolist(), tasks, simulator.gains(0).rf))
        env.reset()
    return seen


@pytest.mark.parametrize(
    "change",
    [
        {"cpu_hz": (1e9, 3e9)},
        {"cycles_per_bit": (100, 300)},
        {"rf_bandwidth_hz": 2e6, "vlc_bandwidth_hz": 1e5},
        {"links": "vlc"},
        {"weather": "thick_fog"},
        {"action_mode": "allocation"},
    ],
    ids=str,
)
def test_other_settings_keep_the_roads_tasks_and_fading(change):
    np.testing.assert_equal(history(**change), history())


def test_another_radio_keeps_the_roads_and_tasks():
    other = history(rf_model="3gpp_highway", rf_subchannels=2)
    np.testing.assert_equal([seen[:2] for seen in other], [seen[:2] for seen in history()])
