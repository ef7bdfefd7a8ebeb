import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import vfc_agents
from tests.vfc_gym.roads import SLOT_IDS
from vfc_gym import InputError, vector_cars
from vfc_gym.envs import ENVIRONMENTS

SMALL = {"num_vehicles": 6, "episode_slots": 2}


def step(envs):
    return envs.step(np.zeros((envs.num_envs, *envs.action_space.shape), envs.action_space.dtype))


@pytest.mark.parametrize("env_id", SLOT_IDS)
def test_matches_sb3s_own_monitored_vec_env_across_episode_ends(env_id):
    ours = vfc_agents.sb3_vec_env(3, env=env_id, **SMALL)
    theirs = make_vec_env(lambda: gym.make(env_id, **SMALL), 3)
    ours.seed(7)
    theirs.seed(7)
    ours.action_space.seed(7)
    np.testing.assert_equal(ours.reset(), dict(theirs.reset()))
    for number in range(5):
        actions = np.array([ours.action_space.sample() for _ in range(3)])
        observation, *rest = ours.step(actions)
        expected_observation, *expected = theirs.step(actions)
        for info in rest[-1] + expected[-1]:
            assert (info.get("episode", {}).pop("t", None) is not None) == (number % 2 == 1)
        np.testing.assert_equal([observation, *rest], [dict(expected_observation), *expected])


def test_ppo_logs_the_mean_episode_reward():
    model = PPO("MultiInputPolicy", vfc_agents.sb3_vec_env(2, **SMALL), n_steps=4, batch_size=8)
    assert [episode["l"] for episode in model.learn(8).ep_info_buffer] == [2] * 4


def test_after_a_partial_reset_each_environment_reports_its_own_step_and_episode():
    envs = vfc_agents.sb3_vec_env(2, episode_slots=2)
    envs.reset()
    step(envs)
    envs.envs.reset(options={"reset_mask": np.array([True, False])})
    _, first, ended, infos = step(envs)
    assert ended.tolist() == [False, True]
    assert [-info["mean_tpd_s"] for info in infos] == pytest.approx(first)
    _, second, _, infos = step(envs)
    assert infos[0]["episode"]["r"] == pytest.approx(first[0] + second[0], abs=1e-5)


@pytest.mark.parametrize("env_id", ["VFC-v0", "VFCQueue-v0"])
def test_maskable_ppo_gets_each_environments_masks(env_id):
    contrib = pytest.importorskip("sb3_contrib")
    envs = vfc_agents.sb3_vec_env(2, env=env_id, action_mode="discrete", **SMALL)
    model = contrib.MaskablePPO("MultiInputPolicy", envs, n_steps=4, batch_size=8).learn(8)
    assert 0 < model.rollout_buffer.action_masks.mean() < 1
    np.testing.assert_array_equal(envs.env_method("action_masks"), envs.envs.action_masks())


def test_a_scenario_can_be_set_for_the_next_episodes():
    envs = vfc_agents.sb3_vec_env(2, **SMALL)
    envs.set_attr("scenario", SMALL | {"cpu_hz": 2e10})
    np.testing.assert_allclose(envs.reset()["cpu_speed"], 1, atol=1e-6)


@pytest.mark.parametrize("asked", [{"render_mode": "rgb_array"}, {"vectorization_mode": "sync"}])
def test_the_advice_for_rendering_works(asked):
    with pytest.raises(InputError, match=r"make_vec_env\('VFC-v0', n_envs\)"):
        vfc_agents.sb3_vec_env(2, **asked)
    assert make_vec_env("VFC-v0", 2).render_mode == "rgb_array"


@pytest.mark.parametrize("env_id", [name for name, forms in ENVIRONMENTS.items() if forms.per_car])
def test_per_car_hands_over_the_cars_and_ppo_trains_on_them(env_id):
    settings = {"env": env_id, "reward": "own", **SMALL}
    envs = vfc_agents.sb3_vec_env(2, per_car=True, **settings)
    cars = vector_cars(num_envs=2, autoreset_mode="SameStep", **settings)
    envs.seed(7)
    np.testing.assert_array_equal(envs.reset(), cars.reset(seed=7)[0])
    returns = np.zeros(12)
    for _ in range(2):
        actions = cars.action_space.sample()
        views, rewards, ended, infos = envs.step(actions)
        expected_views, expected_rewards, *_, info = cars.step(actions)
        np.testing.assert_array_equal(views, expected_views)
        np.testing.assert_allclose(rewards, expected_rewards, rtol=1e-6)
        returns += expected_rewards
    assert ended.all()
    np.testing.assert_equal([own["terminal_observation"] for own in infos], list(info["final_obs"]))
    assert [own["episode"]["r"] for own in infos] == pytest.approx(returns, abs=1e-6)
    assert PPO("MlpPolicy", envs, n_steps=2, batch_size=24, n_epochs=1).learn(24).ep_info_buffer


def test_the_cars_masks_reach_maskable_ppo():
    utils = pytest.importorskip("sb3_contrib.common.maskable.utils")
    envs = vfc_agents.sb3_vec_env(2, env="VFCTask-v0", per_car=True, **SMALL)
    envs.reset()
    assert utils.is_masking_supported(envs)
    assert utils.get_action_masks(envs).shape == (12, 7)
