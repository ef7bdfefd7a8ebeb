import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vfc_gym import InputError, solve_optimum, task_delays
from vfc_gym.envs.joint.slot import OPTIONS, SILENCE

MODES = ["full", "allocation", "radio"]


def started(env_id="VFCJoint-v0", seed=0, **fields):
    env = gym.make(env_id, **fields).unwrapped
    env.reset(seed=seed)
    env.action_space.seed(seed)
    return env


def zero(env):
    return np.zeros(env.action_space.shape, np.float32)


def random_choices(env, seed=0):
    return np.random.default_rng(seed).integers(OPTIONS, size=(16, env.slot.num_tvs))


@pytest.mark.parametrize("mode", ["full", "allocation"])
@pytest.mark.parametrize(
    "fields", [{}, {"links": "rf"}, {"vlc_subchannels": 7}, {"rf_model": lambda d_m: 50 + d_m}]
)
def test_the_zero_action_gives_exactly_the_steps_of_vfc_v0(mode, fields):
    joint, plain = (started(i, 3, action_mode=mode, **fields) for i in ("VFCJoint-v0", "VFC-v0"))
    for _ in range(10):
        (seen, *outcome), (expected_seen, *expected) = (e.step(zero(e)) for e in (joint, plain))
        assert outcome == expected
        assert all(np.array_equal(seen[name], expected_seen[name]) for name in expected_seen)


def test_the_zero_action_in_radio_mode_gives_the_optimum_of_vfc_v0():
    joint, plain = started(action_mode="radio"), started("VFC-v0")
    for _ in range(10):
        best_s = solve_optimum(plain.slot, deadline=False).mean_tpd_s
        assert -joint.step(zero(joint))[1] == pytest.approx(best_s, rel=1e-12)
        plain.step(zero(plain))


def test_rates_follow_the_rate_equations_with_silent_cars_left_out():
    env = started(num_vehicles=14, min_link_rate_bps=1e-3)
    gains, choices, scenario = env.joint_slot.gains, random_choices(env), env.scenario
    expected = np.zeros((2, env.slot.num_svs, env.slot.num_tvs))
    for k, row in enumerate(choices):
        is_rf = k >= 8
        layer = (gains.rf[k - 8] if is_rf else gains.vlc[0]).astype(float)
        senders = [u for u, rank in enumerate(row) if rank < min(4, np.count_nonzero(layer[:, u]))]
        for u in senders:
            receiver = np.argsort(-layer[:, u])[row[u]]
            others = sum(0.1 * layer[receiver, w] for w in senders if w != u)
            noise = 5e5 * (scenario.rf_noise_w_per_hz if is_rf else scenario.vlc_noise_a2_per_hz)
            sinr = 0.1 * layer[receiver, u] / (others + noise)
            if is_rf:
                expected[1, receiver, u] += 5e5 * math.log2(1 + sinr)
            else:
                expected[0, receiver // 2, u] += 2.5e5 * math.log2(1 + math.e / math.tau * sinr)
    slot = env.slot_after(env.encode(choices=choices))
    assert expected[0].any()
    np.testing.assert_allclose([slot.vlc_rate_bps, slot.rf_rate_bps], expected, 1e-6, 1e-3)


def test_silence_everywhere_is_local_processing():
    env = started(action_mode="radio")
    local_s = np.mean(env.slot.task_bits * 200 / 2e9)
    action = env.encode(choices=np.full((16, env.slot.num_tvs), SILENCE))
    assert -env.step(action)[1] == pytest.approx(local_s)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("links", ["both", "vlc"])
def test_any_assignment_can_be_played_with_its_optimum(mode, links):
    env = started(action_mode=mode, links=links)
    for seed in range(5):
        choices = random_choices(env, seed)
        best = solve_optimum(env.joint_slot.assign(choices), deadline=False)
        assert -env.step(env.encode(best.decision, choices))[1] == pytest.approx(
            best.mean_tpd_s, rel=1e-5
        )


def test_a_link_takes_the_mean_weight_of_its_subchannels():
    env = started(action_mode="allocation", links="vlc")
    uneven, even = zero(env).reshape(40, -1), zero(env).reshape(40, -1)
    uneven[::2, 80:88], even[::2, 80:88] = [1, 1, 1, 1, 1, 1, -1, -1], 0.5
    shares = [env.decode(a.ravel()).allocation for a in (uneven, even, zero(env))]
    assert np.array_equal(shares[0], shares[1])
    assert not np.allclose(shares[0], shares[2])


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    seed=st.integers(0, 999),
    corner=st.booleans(),
    fields=st.fixed_dictionaries(
        {
            "action_mode": st.sampled_from(MODES),
            "num_vehicles": st.sampled_from([1, 2, 5, 30]),
            "task_rate_hz": st.sampled_from([0, 10, 1e4]),
            "links": st.sampled_from(["both", "vlc", "rf"]),
            "vlc_subchannels": st.sampled_from([1, 64]),
            "rf_subchannels": st.sampled_from([1, 3]),
            "rf_noise_w_per_hz": st.sampled_from([1e-27, 1e-20, 1]),
        }
    ),
)
def test_any_action_is_a_feasible_decision_and_observations_stay_in_their_space(
    seed, corner, fields
):
    env = started(seed=seed, **fields)
    action = np.sign(env.action_space.sample()) if corner else env.action_space.sample()
    slot = env.slot_after(action)
    delays_s = np.minimum(task_delays(slot, env.decode(action)), 10 * slot.problem.local_s)
    observation, reward, *_ = env.step(action)
    assert -reward * slot.num_tvs == pytest.approx(delays_s.sum())
    assert observation in env.observation_space


def test_scores_outside_the_box_are_clipped_and_the_action_is_left_alone():
    env = started(action_mode="radio")
    action = np.tile(np.float32([1, 2, 3, 4, 5]), 40 * 16)
    before = action.copy()
    assert np.array_equal(env.slot_after(action).rf_rate_bps, env.slot.rf_rate_bps)
    assert np.array_equal(action, before)


def test_bad_input_is_named():
    env = started()
    with pytest.raises(InputError, match="must have shape"):
        env.step(np.zeros(760))
    with pytest.raises(InputError, match="integers of shape"):
        env.encode(choices=[0, 1])
    with pytest.raises(InputError, match="4 is silence"):
        env.joint_slot.assign(random_choices(env) - 1)
    with pytest.raises(gym.error.ResetNeeded):
        gym.make("VFCJoint-v0").unwrapped.encode()
