import numpy as np
import pytest
from gymnasium import spaces
from stable_baselines3.common.buffers import DictReplayBuffer

from vfc_agents.training.replay import PART_ROWS, load_replay, save_replay


def new_buffer():
    box = spaces.Box(-1, 1, (3,))
    return DictReplayBuffer(2 * 3 * PART_ROWS, spaces.Dict({"x": box}), box, "cpu", n_envs=2)


@pytest.mark.parametrize("rounds", [[], [5], [64, 64], [100, 30, 100], [256, 7]])
def test_a_buffer_saved_round_by_round_loads_whole(tmp_path, rounds):
    saved, loaded, rng = new_buffer(), new_buffer(), np.random.default_rng(0)
    for number, rows in enumerate(rounds, 1):
        for seen, following, action in rng.normal(size=(rows, 3, 2, 3)).clip(0):
            saved.add({"x": seen}, {"x": following}, action, action[:, 0], seen[:, 0] > 0, [{}, {}])
        save_replay(tmp_path, saved, rows, steps=number)
    load_replay(tmp_path, loaded)
    for name in ("observations", "next_observations", "actions", "rewards", "dones", "pos", "full"):
        np.testing.assert_equal(getattr(loaded, name), getattr(saved, name))
