import numpy as np
import pytest
from scipy import stats

from tests.vfc_gym.roads import Fixed, path_losses_db, started
from vfc_gym import Vehicles


@pytest.mark.parametrize(("distance_m", "loss_db"), [(0, 47.86), (1, 47.86), (100, 107.86)])
def test_log_distance_starts_from_free_space_at_1_m(distance_m, loss_db):
    pair = Fixed(Vehicles("ab", np.array([0.0, distance_m]), np.zeros(2)))
    assert path_losses_db(pair, 20).compressed() == pytest.approx(loss_db, abs=0.01)


def test_fading_is_fresh_for_each_slot_and_subchannel():
    pair = Fixed(Vehicles("ab", np.array([0.0, 100.0]), np.zeros(2)))
    env, gains = started(mobility=pair, episode_slots=1000), []
    for _ in range(1000):
        env.step(np.zeros(env.action_space.shape))
        if env.slot.num_tvs == 1:
            gains.append(env._simulator.gains(0).rf.ravel())
    fading = np.array(gains) / 10**-10.7865
    assert stats.kstest(fading.ravel(), "expon").pvalue > 0.001
    neighbours = np.hstack([fading[1:], fading[:-1]])
    assert abs(np.corrcoef(neighbours.T) - np.eye(16)).max() < 4.5 / len(fading) ** 0.5
