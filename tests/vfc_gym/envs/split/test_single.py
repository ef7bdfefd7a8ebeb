import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from tests.vfc_gym.roads import Bend, play, started
from vfc_gym import InputError, OptimalityGap, solve_optimum

pytestmark = pytest.mark.filterwarnings("error")
IDS = [name for name, spec in gym.registry.items() if "vfc_gym" in str(spec.entry_point)]
TRAFFIC = {
    "ring": {},
    "own": {"mobility": Bend()},
    "trace": {"trace": "examples/traces/highway.fcd.xml.gz"},
}
each_traffic = pytest.mark.parametrize("traffic", TRAFFIC.values(), ids=TRAFFIC)


def test_the_registered_ids():
    assert IDS == ["VFC-v0", "VFCJoint-v0"]


@pytest.mark.parametrize("mode", ["full", "allocation"])
@pytest.mark.parametrize("env_id", IDS)
def test_gymnasiums_checker_has_no_warning(env_id, mode):
    # The render check would open a window; the render tests cover both modes.
    check_env(gym.make(env_id, action_mode=mode).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("mode", ["full", "allocation"])
@pytest.mark.parametrize("env_id", IDS)
def test_sb3s_checker_has_no_warning(env_id, mode):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    checker.check_env(gym.make(env_id, action_mode=mode))


@pytest.mark.parametrize("env_id", IDS)
def test_observation_keys_can_name_torch_modules(env_id):
    """Stable-Baselines3 keeps one module per key in a `ModuleDict`, which refuses `cpu`."""
    torch = pytest.importorskip("torch")
    space = gym.make(env_id).observation_space
    assert [key for key in space.spaces if hasattr(torch.nn.ModuleDict(), key)] == []


def test_a_seed_keeps_its_slots():
    """Published scores rest on this. If it has to change, so does the environment's version."""
    env = started(seed=0)
    rewards = [env.step(np.zeros(760))[1] for _ in range(3)]
    assert rewards == pytest.approx([-0.041808882, -0.046992348, -0.054358249], rel=1e-6)


@each_traffic
def test_a_seed_gives_the_same_episode_on_a_used_environment(traffic):
    env = gym.make("VFC-v0", **traffic)
    first = play(env, 4, seed=5)
    other = play(env, 7, seed=6)
    np.testing.assert_equal(play(env, 4, seed=5), first)
    assert other[1][1] != first[1][1]
    assert not np.array_equal(env.reset()[0]["rf_rate"], first[0][0]["rf_rate"])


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


@each_traffic
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_carries_on_alike_and_apart(clone, traffic):
    env = gym.make("VFC-v0", **traffic)
    np.testing.assert_equal(play(clone(env), 2, seed=1), play(env, 2, seed=1))
    twin = clone(env)
    np.testing.assert_equal(play(twin, 3), play(env, 3))
    np.testing.assert_equal(twin.reset(), env.reset())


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


def test_nothing_works_before_a_reset():
    env = gym.make("VFC-v0").unwrapped
    for use in (lambda: env.slot, lambda: env.step(np.zeros(760)), lambda: env.decode(0)):
        with pytest.raises(gym.error.ResetNeeded):
            use()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_vehicle": 3}, "'num_vehicle'; did you mean 'num_vehicles'"),
        ({"cpu_hz": -1}, "cpu_hz must be"),
        ({"num_vehicles": 151, "road_length_m": 300}, "num_vehicles = 151 does not fit"),
        ({"num_vehicles": 4001}, "num_vehicles must be a whole number from 1 to 4,000"),
        ({"scenario": "absent.toml"}, "absent.toml"),
        ({"trace": "absent.xml"}, "absent.xml"),
        ({"scenario": 3}, "scenario must be a Scenario or the path"),
        ({"action_mode": "radio"}, "belongs to VFCJoint-v0"),
    ],
)
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_bad_argument_gets_one_line_that_names_it(make, arguments, message):
    with pytest.raises(InputError, match=message) as raised:
        make("VFC-v0", **arguments)
    assert "\n" not in str(raised.value)
