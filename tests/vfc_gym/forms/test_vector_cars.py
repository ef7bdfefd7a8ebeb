"""All cars of many roads as one vector environment. Any warning fails a test."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

from tests.vfc_gym.roads import MODES, TRACE
from vfc_gym import InputError, parallel_env, vector_cars
from vfc_gym.envs import ENVIRONMENTS

pytestmark = pytest.mark.filterwarnings("error")
each_mode = pytest.mark.parametrize(
    ("env_id", "mode"), [pair for pair in MODES if ENVIRONMENTS[pair[0]].per_car]
)
SMALL = {"num_vehicles": 5, "episode_slots": 4}


class Zoo:
    """PettingZoo environments side by side, with their results in rows like the vector form's."""

    def __init__(self, count, **settings):
        self.envs = [parallel_env(**settings) for _ in range(count)]

    def reset(self, seed):
        return self._rows([self._reset(env, seed + i) for i, env in enumerate(self.envs)])

    def step(self, actions):
        results = [
            env.step(dict(zip(env.agents, own, strict=True))) if env.agents else self._reset(env)
            for env, own in zip(self.envs, np.split(actions, len(self.envs)), strict=True)
        ]
        return self._rows(results)

    def _reset(self, env, seed=None):
        views, infos = env.reset(seed=seed)
        return views, *[dict.fromkeys(views, 0)] * 3, infos

    def _rows(self, results):
        *parts, infos = (
            [v for road in part for v in road.values()] for part in zip(*results, strict=True)
        )
        return *map(np.array, parts), {key: np.array([i[key] for i in infos]) for key in infos[0]}


@each_mode
@pytest.mark.parametrize(
    "settings",
    [
        {"num_vehicles": 12, "reward": "own"},
        {"num_vehicles": 12, "reward": "linked"},
        {"num_vehicles": 1},  # in VFCTask-v0, its roads end at different steps
        {"trace": TRACE},
    ],
    ids=str,
)
def test_it_gives_the_numbers_of_the_pettingzoo_form(env_id, mode, settings):
    pytest.importorskip("pettingzoo")
    settings = settings | {"env": env_id, "action_mode": mode, "episode_slots": 4}
    if env_id == "VFCTask-v0" and settings.get("reward") == "linked":
        settings |= {"reward": "team", "burst_slots": 1, "task_rate_hz": 1}
    cars, zoo = vector_cars(num_envs=3, **settings), Zoo(3, **settings)
    np.testing.assert_array_equal(cars.reset(seed=7)[0], zoo.reset(seed=7)[0])
    cars.action_space.seed(0)
    for _ in range(11):
        actions = cars.action_space.sample()
        (*ours, info), (*theirs, their_info) = cars.step(actions), zoo.step(actions)
        np.testing.assert_equal(ours, theirs)
        assert ours[0] in cars.observation_space
        np.testing.assert_array_equal(cars.state(), [env.state() for env in zoo.envs])
        assert cars.state()[0] in cars.single_state_space
        if "action_mask" in their_info:
            np.testing.assert_array_equal(cars.action_masks(), their_info.pop("action_mask"))
        np.testing.assert_equal({k: v for k, v in info.items() if k[0] != "_"}, their_info)


@each_mode
def test_only_the_actions_of_acting_cars_count_and_threads_change_nothing(env_id, mode):
    settings = {"env": env_id, "action_mode": mode, "trace": TRACE, "reward": "own"}
    one, two = (vector_cars(num_envs=16, threads=threads, **settings) for threads in (1, 2))
    (_, info), _ = one.reset(seed=0), two.reset(seed=0)
    for _ in range(3):
        assert 0 < info["is_acting"].mean() < 1
        actions, others = one.action_space.sample(), one.action_space.sample()
        others[info["is_acting"]] = actions[info["is_acting"]]
        *_, info = result = one.step(actions)
        np.testing.assert_equal(two.step(others), result)


@each_mode
def test_the_three_ways_to_restart_play_the_same_episodes(env_id, mode):
    late, same, manual = (
        vector_cars(env_id, 1, action_mode=mode, autoreset_mode=how, **SMALL)
        for how in ("NextStep", "SameStep", "Disabled")
    )
    for cars in (late, same, manual):
        cars.reset(seed=2)
    has_ended = False
    while not has_ended:
        actions = late.action_space.sample()
        (views, rewards, *ends, info), within = late.step(actions), same.step(actions)
        manual.step(actions)
        np.testing.assert_equal(within[1:4], (rewards, *ends))
        has_ended = np.any(ends)
    np.testing.assert_array_equal(np.stack(within[4].pop("final_obs")), views)
    np.testing.assert_equal(within[4].pop("final_info"), info)
    assert not info["is_acting"].any()
    with pytest.raises(gym.error.ResetNeeded):
        manual.step(actions)
    first, *_, first_info = late.step(actions)
    assert within[4].pop("_final_obs").all() and within[4].pop("_final_info").all()
    np.testing.assert_equal((within[0], within[4]), (first, first_info))
    np.testing.assert_equal(
        manual.reset(options={"reset_mask": np.ones(5, bool)}), (first, first_info)
    )


def test_a_reset_mask_restarts_whole_roads():
    cars = vector_cars("VFCQueue-v0", 2, **SMALL)
    before, _ = cars.reset(seed=0)
    after, _ = cars.reset(options={"reset_mask": np.arange(10) >= 5})
    assert (before == after).all(axis=1).tolist() == [True] * 5 + [False] * 5
    with pytest.raises(InputError, match="the same for the 5 cars of a road"):
        cars.reset(options={"reset_mask": np.arange(10) >= 4})


def test_it_takes_gymnasiums_wrappers_a_new_scenario_and_pickling():
    cars = vector_cars(num_envs=2, max_links=9, **SMALL)
    counted = gym.wrappers.vector.RecordEpisodeStatistics(cars)
    cars.scenario = {**SMALL, "episode_slots": 2}
    counted.reset(seed=0)
    twin, actions = pickle.loads(pickle.dumps(cars)), np.zeros((10, 10))
    steps = [counted.step(actions) for _ in range(2)]
    np.testing.assert_array_equal(twin.step(actions)[1], steps[0][1])
    np.testing.assert_allclose(steps[1][4]["episode"]["r"], steps[0][1] + steps[1][1])


def test_misuse_is_named():
    cars = vector_cars("VFCQueue-v0", 2, **SMALL)
    for call in (cars.state, cars.action_masks, lambda: cars.step(np.zeros((10, 11)))):
        with pytest.raises(gym.error.ResetNeeded):
            call()
    cars.reset(seed=0)
    for call, message in [
        (lambda: cars.step(np.zeros((2, 55))), r"shape \(10, 11\)"),
        (cars.action_masks, 'action_mode="discrete"'),
        (lambda: vector_cars("VFCJoint-v0"), "has no per-car form"),
        (lambda: vector_cars(reward="teams"), "did you mean 'team'"),
        (lambda: vector_cars(num_envs=5, num_vehicles=4000), "views needs .* GB"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
