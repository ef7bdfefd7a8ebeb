import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from tests.vfc_gym.roads import play, started
from vfc_gym import InputError, OptimalityGap, solve_optimum

pytestmark = pytest.mark.filterwarnings("error", "ignore:task_rate_hz = .* gives only")


def test_a_seed_keeps_its_slots():
    """Published scores rest on this. If it has to change, so does the environment's version."""
    env = started(seed=0)
    rewards = [env.step(np.zeros(760))[1] for _ in range(3)]
    assert rewards == pytest.approx([-0.041808882, -0.046992348, -0.054358249], rel=1e-6)


def test_actions_change_no_later_slot_and_episode_length_no_later_episode():
    idle, busy = started(), started()
    np.testing.assert_equal(idle.step(-np.ones(760))[0], busy.step(np.ones(760))[0])
    play(busy, 5)
    np.testing.assert_equal(idle.reset(), busy.reset())


@pytest.mark.parametrize(("fields", "slots"), [({}, 100), ({"episode_slots": 1}, 1)])
def test_an_episode_is_truncated_after_its_last_slot(fields, slots):
    env = gym.make("VFC-v0", **fields)
    for _ in range(2):
        ends = [step[2:4] for step in play(env, slots, seed=0)[1:]]
        assert ends == [(False, False)] * (slots - 1) + [(False, True)]


def test_settings_and_the_slot_are_within_reach_through_wrappers():
    env = gym.wrappers.FlattenObservation(OptimalityGap(gym.make("VFC-v0", num_vehicles=7)))
    env.reset(seed=0)
    slot = env.get_wrapper_attr("slot")
    assert slot.num_tvs + slot.num_svs == env.get_wrapper_attr("scenario").num_vehicles == 7
    np.testing.assert_equal(play(gym.make(env.spec), 2, seed=0), play(env, 2, seed=0))


def test_the_gap_is_that_of_the_slot_just_played():
    env = OptimalityGap(gym.make("VFC-v0"))
    env.reset(seed=0)
    slot = env.unwrapped.slot
    optimum_s = solve_optimum(slot, deadline=False).mean_tpd_s
    info = env.step(-np.ones(760))[-1]
    assert info["optimal_tpd_s"] == optimum_s
    assert info["gap"] == pytest.approx(slot.task_bits.mean() * 200 / 2e9 / optimum_s - 1)


def test_a_slot_with_no_task_scores_zero():
    _, reward, _, _, info = play(OptimalityGap(gym.make("VFC-v0", task_rate_hz=0)), 1, seed=0)[1]
    assert repr(reward) == "0.0"
    assert set(info.values()) == {0}


@pytest.mark.parametrize(
    "fields",
    [{"task_rate_hz": 1e6}, {"min_link_rate_bps": 1e12}, {"num_vehicles": 1, "task_rate_hz": 1e6}],
    ids=["no idle car", "no link", "one car"],
)
@pytest.mark.parametrize("mode", ["full", "allocation"])
def test_with_nowhere_to_send_tasks_stay_local(fields, mode):
    env = OptimalityGap(gym.make("VFC-v0", task_bits=4e5, action_mode=mode, **fields))
    for _, reward, _, _, info in play(env, 3, seed=0)[1:]:
        assert (reward, info["local_share"], info["gap"]) == pytest.approx((-0.04, 1, 0))


def test_an_unreachable_deadline_is_reported_and_not_penalised():
    env = started(cpu_hz=1e7)
    best = solve_optimum(env.slot)
    _, reward, _, _, info = env.step(env.encode(best.decision))
    assert not best.meets_deadline
    assert info["missed_deadlines"] == info["num_tasks"] > 0
    assert -reward == pytest.approx(best.mean_tpd_s, rel=1e-4)


@pytest.mark.parametrize("env_id", ["VFC-v0", "VFCJoint-v0"])
def test_the_gap_is_true_over_wrappers_that_step_or_reset_by_themselves(env_id):
    def infos(wrap, steps):
        env = OptimalityGap(wrap(gym.make(env_id, episode_slots=4)))
        env.reset(seed=0)
        return [env.step(np.zeros(env.action_space.shape, "f4"))[-1] for _ in range(steps)]

    plain = infos(lambda env: env, 4)
    assert min(info["gap"] for info in plain) > 0
    assert infos(lambda env: wrappers.RepeatAction(env, 2), 2) == plain[1::2]
    *first, at_reset, later = infos(wrappers.Autoreset, 6)
    assert (first, at_reset["gap"]) == (plain, 0)
    assert later["gap"] > 0


def test_the_gap_wrapper_refuses_what_it_cannot_score():
    with pytest.raises(InputError, match="solve_hindsight"):
        OptimalityGap(gym.make("VFCQueue-v0"))
