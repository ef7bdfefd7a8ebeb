"""What every registered id owes Gymnasium and Stable-Baselines3. Any warning fails a test."""

import copy
import pickle
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from tests.vfc_gym.roads import IDS, MODES, SLOT_IDS, TRACE, Bend, play, started
from vfc_gym import InputError, edge_index

pytestmark = pytest.mark.filterwarnings("error")
TRAFFIC = {"ring": {}, "own": {"mobility": Bend()}, "trace": {"trace": TRACE}}
each_traffic = pytest.mark.parametrize("traffic", TRAFFIC.values(), ids=TRAFFIC)
each_id = pytest.mark.parametrize("env_id", IDS)
each_slot_id = pytest.mark.parametrize("env_id", SLOT_IDS)
each_mode = pytest.mark.parametrize(("env_id", "mode"), MODES)


def length(env):
    env.reset(seed=0)
    return next(n for n in range(1, 999) if any(play(env, 1)[0][2:4]))


def test_the_registered_ids():
    assert IDS == ["VFC-v0", "VFCJoint-v0", "VFCQueue-v0", "VFCTask-v0"]


@each_mode
def test_gymnasiums_checker(env_id, mode):
    # The render check would open a window; the render tests cover both modes.
    check_env(gym.make(env_id, action_mode=mode).unwrapped, skip_render_check=True)


@each_mode
def test_sb3s_checker(env_id, mode):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    checker.check_env(gym.make(env_id, action_mode=mode))


@each_slot_id
def test_observation_keys_can_name_torch_modules(env_id):
    """Stable-Baselines3 keeps one module per key in a `ModuleDict`, which refuses `cpu`."""
    torch = pytest.importorskip("torch")
    space = gym.make(env_id).observation_space
    assert [key for key in space.spaces if hasattr(torch.nn.ModuleDict(), key)] == []


@each_slot_id
def test_an_observation_flattened_in_its_own_order_is_gymnasiums(env_id):
    env = gym.make(env_id)
    observation, _ = env.reset(seed=0)
    flat = gym.spaces.flatten(env.observation_space, observation)
    np.testing.assert_array_equal(np.concatenate(list(observation.values())), flat)


@each_id
def test_a_reset_reports_the_keys_and_types_of_a_step(env_id):
    (_, first), (*_, second) = play(gym.make(env_id), 1, seed=0)
    assert {k: type(v) for k, v in first.items()} == {k: type(v) for k, v in second.items()}
    assert set(first.values()) == {0}


@each_id
@each_traffic
def test_a_seed_gives_the_same_episode_on_a_used_environment(env_id, traffic):
    env = gym.make(env_id, **traffic)
    first = play(env, 4, seed=5)
    other = play(env, 7, seed=6)
    np.testing.assert_equal(play(env, 4, seed=5), first)
    assert other[1][1] != first[1][1]
    flat = [gym.spaces.flatten(env.observation_space, r[0]) for r in (env.reset(), first[0])]
    assert not np.array_equal(*flat)


@each_id
@each_traffic
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_carries_on_alike_and_apart(env_id, clone, traffic):
    env = gym.make(env_id, **traffic)
    np.testing.assert_equal(play(clone(env), 2, seed=1), play(env, 2, seed=1))
    twin = clone(env)
    np.testing.assert_equal(play(twin, 3), play(env, 3))
    np.testing.assert_equal(twin.reset(), env.reset())


@each_slot_id
@pytest.mark.parametrize(
    ("arguments", "slots"),
    [
        ({}, 100),
        ({"episode_slots": 7}, 7),
        ({"max_episode_steps": 5}, 5),
        ({"max_episode_steps": 200}, 200),
        ({"max_episode_steps": -1}, 100),
    ],
    ids=str,
)
def test_an_episode_lasts_as_asked_and_wrappers_know_it(env_id, arguments, slots):
    env = gym.make(env_id, num_vehicles=2, **arguments)
    assert length(env) == length(gym.make(env.spec)) == env.spec.max_episode_steps == slots
    timed = gym.wrappers.TimeAwareObservation(env, flatten=False, normalize_time=True)
    assert play(timed, slots, seed=0)[-1][0]["time"] == 1


@each_slot_id
def test_a_spec_does_not_hold_a_new_environment_to_its_own_length(env_id):
    env = gym.make(env_id, num_vehicles=2)
    assert length(gym.make(env.spec, episode_slots=150)) == 150
    assert length(gym.make(pickle.loads(pickle.dumps(env.spec)), episode_slots=120)) == 120
    stored = EnvSpec.from_json(env.spec.to_json())
    assert stored == env.spec
    with pytest.warns(UserWarning, match="pass max_episode_steps=-1"):
        gym.make(stored, episode_slots=150)
    assert length(gym.make(stored, episode_slots=150, max_episode_steps=-1)) == 150


@each_id
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_an_unknown_option_of_a_reset_is_named(env_id, make):
    with pytest.warns(UserWarning, match=r"ignores the options \['num_vehicles'\]"):
        make(env_id).reset(options={"num_vehicles": 3})


@each_slot_id
def test_two_lengths_that_disagree_get_a_warning(env_id):
    with pytest.warns(UserWarning, match="give only one of the two"):
        assert length(gym.make(env_id, episode_slots=3, max_episode_steps=9)) == 3


@each_id
def test_an_assigned_scenario_applies_whole_at_the_next_reset(env_id):
    changes = {"cpu_hz": 1e9, "episode_slots": 2, "links": "rf", "task_rate_hz": 20}
    env, unchanged = gym.make(env_id), gym.make(env_id)
    np.testing.assert_equal(env.reset(seed=0), unchanged.reset(seed=0))
    env.unwrapped.scenario = replace(env.unwrapped.scenario, **changes)
    np.testing.assert_equal(play(env, 3), play(unchanged, 3))
    np.testing.assert_equal(play(env, 2, seed=1), play(gym.make(env_id, **changes), 2, seed=1))


@each_slot_id
def test_a_scenario_that_would_change_the_spaces_is_refused(env_id):
    env = started(0, env_id)
    with pytest.raises(InputError, match="make a new environment"):
        env.scenario = replace(env.scenario, num_vehicles=12)
    assert env.scenario.num_vehicles == 40


@each_slot_id
def test_edges_are_the_slots_links_in_the_order_of_the_mask(env_id):
    env = gym.make(env_id).unwrapped
    observation, _ = env.reset(seed=0)
    senders, receivers = edge_index(observation)
    targets = getattr(env.slot, "link_target", None)
    targets = env.slot.places["sv_seat"] if targets is None else targets
    assert senders.tolist() == np.nonzero(targets >= 0)[0].tolist() != []
    assert receivers.tolist() == targets[targets >= 0].tolist()
    with pytest.raises(InputError, match="not a batch"):
        edge_index({key: values[None] for key, values in observation.items()})


@pytest.mark.parametrize(("env_id", "mode"), [pair for pair in MODES if pair[0] in SLOT_IDS])
def test_a_bad_action_names_the_cure_and_leaves_the_slot_to_play(env_id, mode):
    env, twin = (started(0, env_id, action_mode=mode) for _ in range(2))
    size = env.action_space.shape[0]
    for action, message in [
        (np.zeros(size + 1), rf"must have shape \({size},\)"),
        (np.full(size, np.nan), r"(?i)NaN at index \[0\]; give"),
        ("fast", "an array of numbers, not str"),
    ]:
        with pytest.raises(InputError, match=message):
            env.step(action)
    np.testing.assert_equal(play(env, 1), play(twin, 1))


@each_id
def test_nothing_works_before_a_reset(env_id):
    env = gym.make(env_id).unwrapped
    for use in (lambda: env.slot, lambda: play(env, 1), env.action_masks):
        with pytest.raises(gym.error.ResetNeeded):
            use()
    if env_id in SLOT_IDS:
        with pytest.raises(gym.error.ResetNeeded):
            env.decode(0)


@each_id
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
    ],
)
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_bad_argument_gets_one_line_that_names_it(env_id, make, arguments, message):
    with pytest.raises(InputError, match=message) as raised:
        make(env_id, **arguments)
    assert "\n" not in str(raised.value)


@each_id
def test_an_unknown_argument_is_also_named_as_torchrl_expects(env_id):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gym.make(env_id, frameskip=1)


@each_id
def test_another_environments_action_mode_is_refused(env_id):
    others = {mode for _, mode in MODES} - {mode for owner, mode in MODES if owner == env_id}
    for mode in others:
        with pytest.raises(InputError, match=f'"{mode}" belongs to another environment'):
            gym.make(env_id, action_mode=mode)
    assert others
