"""`trained` and `per_car` against playing by hand, with the models of neighbouring libraries."""

from pathlib import Path

import cloudpickle
import gymnasium as gym
import numpy as np
import pytest
import supersuit
import torch
from gymnasium import wrappers
from gymnasium.wrappers import FlattenObservation, NormalizeObservation
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import vfc_gym
from vfc_agents import evaluate, per_car, trained
from vfc_agents.commands.evaluate import main
from vfc_gym import InputError

COSTS = {"VFC-v0": "mean_tpd_s", "VFCJoint-v0": "mean_tpd_s", "VFCQueue-v0": "cost_s"}
SMALL = {"num_vehicles": 5, "episode_slots": 6, "task_rate_hz": 4}  # some slots have no task
QUICK = {"n_steps": 8, "batch_size": 8, "n_epochs": 1, "seed": 0}
each_env = pytest.mark.parametrize("env_id", COSTS)
with_cars = pytest.mark.parametrize("env_id", ["VFC-v0", "VFCQueue-v0"])


def scored(policy, env_id="VFC-v0", **settings):
    return evaluate({"p": policy}, env=env_id, episodes=2, **SMALL | settings)


def assert_scores_as(result, episode):
    """`episode(seed)` yields the `info` of each slot of a user's own loop."""
    key = COSTS[result.env]
    by_hand = [[info[key] for info in episode(seed)] for seed in result.summary["seeds"]]
    np.testing.assert_allclose(result.slots["p"][key], by_hand, rtol=1e-12)


def loop(env, act):
    def episode(seed):
        observation, state = env.reset(seed=seed)[0], None
        for slot in range(SMALL["episode_slots"]):
            action, state = act(observation, state, np.array([slot == 0]))
            observation, *_, info = env.step(action)
            yield info

    return episode


def vec_loop(venv, model):
    def episode(seed):
        venv.seed(seed)
        observation = venv.reset()
        for _ in range(SMALL["episode_slots"]):
            observation, _, _, [info] = venv.step(model.predict(observation, deterministic=True)[0])
            yield info

    return episode


def lively(model):
    """An untrained network hardly minds its input, so a wrong one would go unnoticed."""
    with torch.no_grad():
        model.policy.action_net.weight *= 100
    return model


@pytest.fixture(scope="module")
def normalized():
    venv = VecNormalize(DummyVecEnv([lambda: gym.make("VFC-v0", **SMALL)]))
    model = lively(PPO("MultiInputPolicy", venv, **QUICK).learn(16))
    venv.training = False
    return model, venv


def test_a_normalizer_is_applied_from_an_object_a_file_or_a_pickled_agent(normalized, tmp_path):
    model, venv = normalized
    venv.save(tmp_path / "stats.pkl")
    agent = trained(model, normalizer=venv)
    agents = agent, trained(model, normalizer=tmp_path / "stats.pkl")
    for policy in (*agents, *cloudpickle.loads(cloudpickle.dumps(agents))):
        assert_scores_as(scored(policy), vec_loop(venv, model))
    assert scored(trained(model, normalizer=False)).mean("p") != scored(agent).mean("p")


def test_a_missing_normalizer_is_refused_and_a_file_is_read_only_if_named(normalized, home, capsys):
    model, venv = normalized
    model.save("model.zip")
    venv.save("vecnormalize.pkl")
    for policy in (model, trained(model)):
        with pytest.raises(InputError, match="normalizer=vec_normalize"):
            scored(policy)
    (home / "mine.py").write_text(
        "import stable_baselines3\nmodel = stable_baselines3.PPO.load('model')"
    )
    flags = ["--episodes", "2", "--jobs", "1", "--set", *(f"{k}={v}" for k, v in SMALL.items())]
    with pytest.raises(SystemExit):
        main([*flags, "--policies", "mine:model"])
    assert "module:model:normalizer=FILE.pkl" in capsys.readouterr().err
    main([*flags, "--policies", "mine:model:normalizer=vecnormalize.pkl"])
    mean_ms = 1e3 * scored(trained(model, normalizer=venv)).mean("p").value
    assert f" {mean_ms:.2f} " in capsys.readouterr().out


def test_normalised_rewards_alone_need_no_normalizer(tmp_path):
    venv = VecNormalize(DummyVecEnv([lambda: gym.make("VFC-v0", **SMALL)]), norm_obs=False)
    (model := PPO("MultiInputPolicy", venv, **QUICK).learn(8)).save(tmp_path / "model")
    assert scored(model).mean("p") == scored(PPO.load(tmp_path / "model")).mean("p")


@pytest.mark.parametrize("is_stacked_first", [True, False])
def test_stable_baselines_own_frame_stack(is_stacked_first):
    venv = DummyVecEnv([lambda: FlattenObservation(gym.make("VFCQueue-v0", **SMALL))])
    normalizer = VecNormalize(VecFrameStack(venv, 3) if is_stacked_first else venv)
    venv = normalizer if is_stacked_first else VecFrameStack(normalizer, 3)
    model = lively(PPO("MlpPolicy", venv, **QUICK).learn(8))
    normalizer.training = False
    agent = trained(model, [FlattenObservation, lambda env: VecFrameStack(env, 3)], venv)
    assert_scores_as(scored(agent, "VFCQueue-v0"), vec_loop(venv, model))


@each_env
def test_a_function_under_action_wrappers_and_a_frame_stack(env_id):
    stack = [
        FlattenObservation,
        lambda env: wrappers.FrameStackObservation(env, 2),
        lambda env: wrappers.RescaleAction(env, np.float32(0), np.float32(5)),
        lambda env: wrappers.TransformReward(env, abs),
    ]
    env = gym.make(env_id, **SMALL)
    for wrapper in stack:
        env = wrapper(env)

    def act(frames):
        return 5 * np.sin(np.arange(env.action_space.shape[0]) + frames[0].sum(), dtype="f4") ** 2

    assert_scores_as(scored(trained(act, stack), env_id), loop(env, lambda o, *_: (act(o), None)))


def test_a_torch_network_under_gymnasiums_normalizer():
    env = NormalizeObservation(FlattenObservation(gym.make("VFCQueue-v0", **SMALL)))
    network = torch.nn.Linear(env.observation_space.shape[0], env.action_space.shape[0])
    episode = loop(env, lambda o, *_: (network(torch.as_tensor(o)).detach().numpy(), None))
    list(episode(0))
    env.update_running_mean = False
    for stack in ([FlattenObservation], [FlattenObservation, NormalizeObservation]):
        assert_scores_as(scored(trained(network, stack, env), "VFCQueue-v0"), episode)
    with pytest.raises(InputError, match="without its statistics"):
        scored(trained(network, stack), "VFCQueue-v0")


def test_a_wrapper_that_repeats_actions_is_scored_slot_by_slot():
    class Twice(gym.Wrapper):
        def step(self, action):
            self.env.step(action)
            return self.env.step(action)

    ones = np.ones(5 * 11, "f4")
    twice, plain = (scored(trained(lambda _: ones, w), "VFCQueue-v0") for w in ([Twice], []))
    assert twice.mean("p") == plain.mean("p")
    with pytest.warns(RuntimeWarning, match="ended the episode early"):
        scored(trained(lambda _: ones, [lambda env: wrappers.TimeLimit(env, 2)]), "VFCQueue-v0")


@with_cars
def test_recurrent_ppo_gets_its_state(env_id):
    env = gym.make(env_id, **SMALL)
    model = RecurrentPPO(
        "MultiInputLstmPolicy", env, policy_kwargs={"lstm_hidden_size": 8}, **QUICK
    )
    model = lively(model)
    by_hand = loop(env, lambda *arguments: model.predict(*arguments, deterministic=True))
    for policy in (model, trained(model), model.policy):
        assert_scores_as(scored(policy, env_id), by_hand)
    forgetful = scored(lambda obs: model.predict(obs, deterministic=True)[0], env_id)
    assert forgetful.mean("p") != scored(model, env_id).mean("p")


@with_cars
def test_maskable_ppo_gets_its_masks(env_id):
    env = gym.make(env_id, action_mode="discrete", **SMALL)
    model = MaskablePPO("MultiInputPolicy", env, **QUICK).learn(8)

    def act(observation, *_):
        masks = env.unwrapped.action_masks()
        return model.predict(observation, action_masks=masks, deterministic=True)

    for settings in ({}, {"action_mode": "discrete"}):
        assert_scores_as(scored(model, env_id, **settings), loop(env, act))


def test_discrete_gaps_are_against_the_best_helpers():
    result = evaluate(
        ["best-helpers", "optimal"], episodes=2, num_vehicles=8, action_mode="discrete"
    )
    assert result["best-helpers"]["gap"] == pytest.approx(0, abs=1e-9)
    assert result["optimal"]["gap"] < 0 and "one helper" in result.gap_reference


@pytest.mark.parametrize(
    ("wrapper", "settings", "message"),
    [
        (FlattenObservation, {}, "such as FlattenObservation"),
        (lambda env: wrappers.RescaleAction(env, np.float32(0), np.float32(1)), {}, "from 0 to 1"),
        (lambda env: env, {"num_vehicles": 6}, "scenario of its training"),
    ],
)
def test_a_model_that_does_not_fit_is_refused(wrapper, settings, message):
    env = wrapper(gym.make("VFC-v0", **SMALL))
    kind = "MlpPolicy" if wrapper is FlattenObservation else "MultiInputPolicy"
    with pytest.raises(InputError, match=message):
        scored(PPO(kind, env, **QUICK), **settings)


@pytest.mark.parametrize(("algorithm", "name"), [(PPO, "ppo"), (SAC, "sac")])
def test_a_released_model_is_scored_as_it_is(algorithm, name):
    stored = Path(__file__).parents[2] / "released" / "stored" / "format-1" / "models"
    model = algorithm.load(stored / name, buffer_size=1)
    cars, links = (model.observation_space[key].shape[0] for key in ("task_mask", "link_mask"))
    policies = {"model": model, "function": lambda obs: model.predict(obs, deterministic=True)}
    result = evaluate(policies, episodes=2, num_vehicles=cars, rf_subchannels=links // cars - 1)
    assert result.mean("model") == pytest.approx(result.mean("function"))


def cars_loop(cars, act):
    def episode(seed):
        views, infos = cars.reset(seed=seed)
        states = dict.fromkeys(views)
        while cars.agents:
            actions = {}
            for car, view in views.items():
                actions[car], states[car] = act(view, states[car])
            views, *_, infos = cars.step(actions)
            yield infos["car_0"]

    return episode


@pytest.mark.parametrize(
    ("env_id", "mode", "options"),
    [
        ("VFC-v0", "full", {}),
        ("VFC-v0", "allocation", {"max_links": 12}),
        ("VFCQueue-v0", "full", {}),
    ],
)
def test_each_car_has_its_own_view_and_state(env_id, mode, options):
    cars = vfc_gym.parallel_env(env=env_id, action_mode=mode, **SMALL, **options)

    def act(view, state=None):
        total = view.sum() + (state or 0)
        return np.sin(np.arange(cars.action_space("car_0").shape[0]) + total, dtype="f4"), total

    result = scored(per_car(act, **options), env_id, action_mode=mode)
    assert_scores_as(result, cars_loop(cars, act))


@with_cars
def test_dqn_plays_each_car(env_id):
    cars = vfc_gym.parallel_env(env=env_id, action_mode="discrete", **SMALL)
    one = gym.Env()
    one.observation_space, one.action_space = (
        cars.observation_space("car_0"),
        cars.action_space("car_0"),
    )
    model = DQN("MlpPolicy", one, buffer_size=1, seed=0)
    by_hand = cars_loop(cars, lambda view, _: model.predict(view, deterministic=True))
    assert_scores_as(scored(per_car(model), env_id), by_hand)
    with pytest.raises(InputError, match="use per_car"):
        scored(model, env_id)


@with_cars
@pytest.mark.parametrize("order", [1, -1])
def test_cars_under_supersuits_frame_stack_and_agent_indicator(env_id, order):
    stack = [lambda env: supersuit.frame_stack_v1(env, 3), supersuit.agent_indicator_v0][::order]
    cars = stack[1](stack[0](vfc_gym.parallel_env(env=env_id, **SMALL)))

    class Model:
        observation_space, action_space = (
            cars.observation_space("car_0"),
            cars.action_space("car_0"),
        )

        def predict(self, view):
            phases = np.arange(self.action_space.shape[0]) + view @ np.arange(len(view))
            return np.sin(phases, dtype="f4"), None

    by_hand = cars_loop(cars, lambda view, _: Model().predict(view))
    assert_scores_as(scored(per_car(Model(), wrappers=stack), env_id), by_hand)
    with pytest.raises(InputError, match="scenario, wrappers and max_links"):
        scored(per_car(Model(), wrappers=stack[:1]), env_id)
    with pytest.raises(InputError, match="PettingZoo parallel"):
        scored(per_car(Model(), wrappers=[FlattenObservation]), env_id)


def test_a_models_parts_do_not_escape_the_check_for_a_normalizer(normalized):
    model, venv = normalized
    for part in (model.predict, trained(model)):
        with pytest.raises(InputError, match="normalizer=vec_normalize"):
            scored(part)
    assert_scores_as(scored(trained(model.policy, normalizer=venv)), vec_loop(venv, model))
    for network in (model.policy, trained(model.policy)):
        with pytest.warns(RuntimeWarning, match="Nothing tells whether p was trained under"):
            assert scored(network)["p"]["learning"] == "model-free"


def test_a_saved_model_is_refused_where_normalised_observations_fit_its_space(tmp_path):
    def wide():
        env = FlattenObservation(gym.make("VFC-v0", **SMALL))
        env.observation_space = gym.spaces.Box(-99, 99, env.observation_space.shape)
        return env

    PPO("MlpPolicy", VecNormalize(DummyVecEnv([wide])), **QUICK).learn(8).save(tmp_path / "model")
    with pytest.raises(InputError, match="normalizer=vec_normalize"):
        scored(PPO.load(tmp_path / "model"))


def test_an_off_policy_model_that_is_loaded_with_its_environment(tmp_path):
    env = gym.make("VFC-v0", **SMALL)
    model = SAC("MultiInputPolicy", env, buffer_size=8, policy_kwargs={"net_arch": [4]}).learn(3)
    model.save(tmp_path / "sac")
    loaded = SAC.load(tmp_path / "sac", env=env)
    assert_scores_as(scored(loaded), loop(env, lambda o, *_: model.predict(o, deterministic=True)))


def test_a_torch_module_gets_tensors_by_key_and_no_dropout():
    env = gym.make("VFC-v0", **SMALL)

    class Network(torch.nn.Module):
        def __init__(self):
            super().__init__()
            linear = torch.nn.Linear(5, env.action_space.shape[0])
            self.layers = torch.nn.Sequential(linear, torch.nn.Dropout(), torch.nn.Tanh())

        def forward(self, observation):
            return self.layers(observation["task_size"])

    network = Network()
    result = scored(network)
    assert network.layers[1].training and result["p"]["learning"] == "not stated"
    network.eval()

    def act(observation, *_):
        return network({"task_size": torch.tensor(observation["task_size"])}).detach().numpy(), None

    assert_scores_as(result, loop(env, act))


def test_the_joint_environment_has_no_cars_form():
    with pytest.raises(InputError, match="no per-car form"):
        scored(per_car(abs), "VFCJoint-v0")
