import copy
import pickle
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.wrappers import vector as wrappers

from tests.vfc_gym.roads import IDS, MODES, SLOT_IDS, TRACE, Bend, play
from vfc_gym import InputError, solve_optimum
from vfc_gym.forms.vector import NativeVectorEnv

pytestmark = pytest.mark.filterwarnings("error")
each_id = pytest.mark.parametrize("env_id", IDS)


def both(num_envs, threads=1, mode=AutoresetMode.NEXT_STEP, env_id="VFC-v0", **fields):
    """The native vector environment and Gymnasium's, with episodes of three slots."""
    ring = {} if fields.keys() & {"trace", "mobility"} else {"num_vehicles": 12}
    fields = {"episode_slots": 3} | ring | fields
    return (
        gym.make_vec(env_id, num_envs, threads=threads, autoreset_mode=mode, **fields),
        SyncVectorEnv([lambda: gym.make(env_id, **fields)] * num_envs, autoreset_mode=mode),
    )


def plain(value):
    """`value` with object arrays as lists, which `assert_equal` can look into."""
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        return [plain(part) for part in value]
    return value


def assert_same(native, sync, run):
    np.testing.assert_equal(plain(run(native)), plain(run(sync)))


@each_id
def test_make_vec_gives_the_native_environment_with_gymnasiums_spaces(env_id):
    native, sync = both(3, env_id=env_id)
    assert isinstance(native, NativeVectorEnv)
    assert gym.make_vec("VFC-v0").metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    assert (native.observation_space, native.action_space) == (
        sync.observation_space,
        sync.action_space,
    )
    observation, *arrays, _ = play(native, 1, seed=0)[1]
    assert observation in native.observation_space
    assert [array.dtype for array in arrays] == [float, bool, bool]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@each_id
def test_it_equals_sync_across_episode_ends_with_any_threads(env_id, mode, threads):
    native, sync = both(25, threads, mode, env_id)
    assert native.metadata["autoreset_mode"] is mode
    assert_same(native, sync, lambda envs: play(envs, 9, seed=4))


@pytest.mark.parametrize(
    "fields",
    [
        {"rf_model": "3gpp_highway", "cpu_hz": (1e9, 3e9), "node_costs": True},
        {"episode_slots": 1, "num_vehicles": 1},
        {"mobility": Bend()},
        {"trace": TRACE},
        {"rf_model": lambda distance_m: 60 + distance_m},
    ],
    ids=lambda fields: next(iter(fields)),
)
@each_id
def test_it_equals_sync_in_other_scenarios(env_id, fields):
    assert_same(*both(16, 2, env_id=env_id, **fields), lambda envs: play(envs, 5, seed=0))


@pytest.mark.parametrize(("env_id", "mode"), MODES)
def test_it_equals_sync_in_every_action_mode(env_id, mode):
    native, sync = both(3, env_id=env_id, action_mode=mode)
    assert_same(native, sync, lambda envs: play(envs, 5, seed=0))
    if native.action_space.dtype.kind == "i":
        np.testing.assert_equal(native.action_masks(), sync.call("action_masks"))


@each_id
@pytest.mark.parametrize("limit", [2, 102])
def test_a_time_limit_is_that_of_the_single_form(env_id, limit):
    fields = {"max_episode_steps": limit, "num_vehicles": 8}
    native, single = gym.make_vec(env_id, 1, **fields), gym.make(env_id, **fields)
    ends = [(step[2].item(), step[3].item()) for step in play(native, limit, seed=0)[1:]]
    assert ends == [step[2:4] for step in play(single, limit, seed=0)[1:]]
    assert [any(end) for end in ends] == [False] * (limit - 1) + [True]


@each_id
def test_a_seed_reaches_np_random(env_id):
    draws = []
    for seed in (5, 5, 6):
        envs = gym.make_vec(env_id, 2)
        envs.reset(seed=seed)
        draws.append((envs.np_random_seed, envs.np_random.random()))
    assert draws[0] == draws[1] != draws[2]


@pytest.mark.parametrize("env_id", SLOT_IDS)
def test_an_assigned_scenario_applies_from_the_next_episodes_on(env_id):
    def run(envs):
        seen = play(envs, 1, seed=0)
        for env in getattr(envs, "envs", [envs]):
            env.unwrapped.scenario = replace(env.unwrapped.scenario, cpu_hz=1e9, episode_slots=2)
        return seen + play(envs, 7)

    assert_same(*both(2, env_id=env_id), run)


@pytest.mark.parametrize("mode", AutoresetMode)
@each_id
def test_it_equals_sync_when_episodes_are_out_of_step(env_id, mode):
    def run(envs):
        seen = play(envs, 1, seed=[7, 7, 2])
        seen.append(envs.reset(options={"reset_mask": np.array([False, True, False])}))
        for _ in range(9):
            seen += play(envs, 1)
            if mode is AutoresetMode.DISABLED and (ended := seen[-1][2] | seen[-1][3]).any():
                seen.append(envs.reset(options={"reset_mask": ended.copy()}))
        return [*seen, envs.reset(seed=[None, 1, None]), *play(envs, 3)]

    assert_same(*both(3, 1, mode, env_id), run)


def test_an_episode_has_all_its_slots_and_then_one_step_that_resets():
    steps = play(both(1)[0], 8, seed=0)[1:]
    assert [step[3].item() for step in steps] == [False, False, True, False] * 2
    assert [step[1].item() < 0 for step in steps] == [True, True, True, False] * 2


def test_without_autoreset_an_ended_episode_is_not_stepped():
    with pytest.raises(gym.error.ResetNeeded, match="reset_mask"):
        play(both(2, mode=AutoresetMode.DISABLED)[0], 4, seed=0)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda envs: wrappers.NormalizeObservation(wrappers.FlattenObservation(envs)),
        lambda envs: wrappers.NormalizeReward(wrappers.ClipAction(envs)),
        lambda envs: wrappers.DictInfoToList(wrappers.ClipReward(envs, -0.04, 0)),
        lambda envs: wrappers.FilterObservation(envs, ["task_mask"]),
    ],
)
def test_gymnasiums_wrappers_treat_it_like_sync(wrap):
    assert_same(*map(wrap, both(3)), lambda envs: play(envs, 6, seed=0))


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_episode_statistics_count_whole_episodes(mode):
    steps = play(wrappers.RecordEpisodeStatistics(both(2, mode=mode)[0]), 3, seed=0)[1:]
    episode = steps[-1][-1]["episode"]
    assert episode["l"].tolist() == [3, 3]
    assert episode["r"] == pytest.approx(sum(step[1] for step in steps))


@pytest.mark.parametrize("fields", [{}, {"num_vehicles": 2}, {"cpu_hz": (1e8, 1e10)}], ids=str)
def test_the_batch_optimum_is_that_of_each_slot(fields):
    native, sync = both(20, threads=2, **fields)
    assert_same(native, sync, lambda envs: play(envs, 1, seed=0))
    for slots in (native.slots, sync.get_attr("slot")):
        expected_s = [solve_optimum(slot, deadline=False).mean_tpd_s for slot in slots]
        assert native.optimal_mean_tpd_s() == pytest.approx(expected_s, rel=1e-9)


@each_id
def test_copies_carry_on_alike(env_id):
    envs = both(16, threads=2, env_id=env_id)[0]
    play(envs, 2, seed=0)
    twins = [copy.deepcopy(envs), pickle.loads(pickle.dumps(envs))]
    np.testing.assert_equal([play(twin, 4) for twin in twins], [play(envs, 4)] * 2)


def test_actions_and_seeds_in_any_form():
    envs = both(16, threads=2)[0]
    actions = np.random.default_rng(0).uniform(-1, 1, envs.action_space.shape[1]).astype("f4")
    forms = (np.ascontiguousarray, np.asfortranarray, np.asarray, np.ndarray.tolist)
    seeds = (3, np.int64(3), np.arange(3, 19), range(3, 19))
    results = []
    for form, seed in zip(forms, seeds, strict=True):
        envs.reset(seed=seed)
        results.append(envs.step(form(np.broadcast_to(actions, envs.action_space.shape))))
    np.testing.assert_equal(results[1:], results[:1] * 3)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda envs: envs.step(np.zeros(228)), r"shape \(2, 228\), not \(228,\)"),
        (lambda envs: envs.step(np.full((2, 228), np.nan)), r"NaN at index \[0, 0\]"),
        (lambda envs: envs.reset(seed=[1]), "seed must be a number or a list of 2"),
        (lambda envs: envs.reset(seed=[1, -1]), "seed must be a whole number"),
        (lambda envs: envs.reset(seed=0.5), "seed must be a whole number"),
        (lambda envs: envs.reset(options={"reset_mask": [0, 1]}), "boolean array"),
    ],
)
def test_misuse_is_named_and_changes_nothing(misuse, message):
    native, sync = both(2)
    assert_same(native, sync, lambda envs: envs.reset(seed=0))
    with pytest.raises(InputError, match=message):
        misuse(native)
    assert_same(native, sync, lambda envs: play(envs, 5))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_envs": 0}, "num_envs must be"),
        ({"threads": 0}, "threads must be"),
        ({"autoreset_mode": "samestep"}, "did you mean 'SameStep'"),
        ({"render_mode": "rgb_array"}, 'vectorization_mode="sync"'),
        ({"num_envs": 25_001}, "past the limit of 1,000,000"),
        ({"num_envs": 10**6, "num_vehicles": 4000}, "past the limit of 1,000,000"),
        ({"num_envs": 4000, "rf_subchannels": 64}, "past the limit of 138,461"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make_vec("VFC-v0", **arguments)


def test_nothing_works_before_a_reset():
    envs = both(2)[0]
    for use in (lambda: envs.slots, envs.optimal_mean_tpd_s, lambda: play(envs, 1)):
        with pytest.raises(gym.error.ResetNeeded):
            use()
