import numpy as np
import pytest

from tests.agents.joint.slots import exact_s, started
from vfc_agents.joint.layout import lay_out
from vfc_agents.joint.moves import move_costs_s
from vfc_gym.envs.joint.slot import OPTIONS


def estimated_and_exact_costs_s(joint, seed):
    draws = np.random.default_rng(seed).integers(OPTIONS, size=joint.receivers.shape[:2])
    choices = joint.checked_choices(draws)
    estimated_s, before_s = move_costs_s(lay_out(joint), choices), exact_s(joint, choices)
    costs_s = np.zeros_like(estimated_s)
    for k, u, option in np.ndindex(costs_s.shape):
        moved = choices.copy()
        moved[k, u] = option
        if joint.checked_choices(moved)[k, u] == option:
            costs_s[k, u, option] = (exact_s(joint, moved) - before_s) * choices.shape[1]
    return estimated_s, costs_s


def test_costs_are_exact_where_no_cpu_is_contested():
    slots = (started(seed, num_vehicles=6, task_rate_hz=3)[0].joint_slot for seed in range(50))
    joint = next(joint for joint in slots if len(joint.roles[0]) == 1)
    estimated_s, costs_s = estimated_and_exact_costs_s(joint, 0)
    assert costs_s.min() < 0 < costs_s.max()
    np.testing.assert_allclose(estimated_s, costs_s, atol=1e-9)  # the simulator's rates are float32


@pytest.mark.parametrize("fields", [{}, {"cpu_hz": (1e9, 4e9), "min_link_rate_bps": 1e6}])
def test_costs_bound_the_exact_ones_from_above_and_follow_them_closely(fields):
    env, _ = started(1, num_vehicles=20, vlc_subchannels=3, rf_subchannels=4, **fields)
    estimated_s, costs_s = estimated_and_exact_costs_s(env.joint_slot, 1)
    assert (estimated_s >= costs_s - 1e-6).all()
    assert abs(estimated_s - costs_s).sum() < 0.1 * abs(costs_s).sum()
