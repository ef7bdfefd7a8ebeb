"""What every per-car form owes PettingZoo. Any warning fails a test."""

import gymnasium as gym
import numpy as np
import pytest

from tests.vfc_gym.roads import MODES, SLOT_IDS, TRACE
from vfc_gym import InputError, parallel_env
from vfc_gym.envs import ENVIRONMENTS

pettingzoo_test = pytest.importorskip("pettingzoo.test")
pytestmark = pytest.mark.filterwarnings("error")
PER_CAR = [(env_id, mode) for env_id, mode in MODES if ENVIRONMENTS[env_id].per_car]


@pytest.mark.parametrize(("env_id", "mode"), PER_CAR)
@pytest.mark.parametrize(
    "settings", [{}, {"trace": TRACE}, {"num_vehicles": 1}, {"reward": "own"}], ids=str
)
def test_pettingzoos_checkers(env_id, mode, settings):
    def make():
        return parallel_env(env=env_id, action_mode=mode, episode_slots=5, **settings)

    pettingzoo_test.parallel_api_test(make(), num_cycles=8)
    pettingzoo_test.parallel_seed_test(make)
    env = make()
    env.reset(seed=0)
    while env.agents:
        views, *_ = env.step({car: env.action_space(car).sample() for car in env.agents})
        assert all(view in env.observation_space(car) for car, view in views.items())
        assert env.state() in env.state_space


@pytest.mark.parametrize(("env_id", "mode"), [pair for pair in PER_CAR if pair[0] in SLOT_IDS])
def test_the_cars_together_play_the_single_form(env_id, mode):
    settings = {"action_mode": mode, "episode_slots": 6}
    cars, single = parallel_env(env=env_id, **settings), gym.make(env_id, **settings)
    cars.reset(seed=3)
    observation, _ = single.reset(seed=3)
    single.action_space.seed(0)
    while cars.agents:
        flat = gym.spaces.flatten(single.observation_space, observation)
        np.testing.assert_array_equal(cars.state(), flat)
        action = single.action_space.sample()
        _, rewards, terminated, truncated, infos = cars.step(cars.split_action(action))
        observation, reward, *ends, info = single.step(action)
        assert set(rewards.values()) == {reward}
        assert [terminated["car_1"], truncated["car_1"]] == ends
        assert info == {key: infos["car_1"][key] for key in info}


@pytest.mark.parametrize("env_id", ["VFC-v0", "VFCQueue-v0"])
def test_a_discrete_car_has_one_choice_and_a_mask(env_id):
    cars = parallel_env(env=env_id, action_mode="discrete")
    single = gym.make(env_id, action_mode="discrete").unwrapped
    _, infos = cars.reset(seed=0)
    single.reset(seed=0)
    assert cars.action_space("car_0") == gym.spaces.Discrete(single.action_space.nvec[0])
    masks = np.concatenate([info["action_mask"] for info in infos.values()])
    np.testing.assert_array_equal(masks, single.action_masks())
    assert 0 < masks.mean() < 1


def test_an_environment_without_the_form_names_those_that_have_it():
    with pytest.raises(InputError, match="choose VFC-v0 or VFCQueue-v0"):
        parallel_env(env="VFCJoint-v0")
