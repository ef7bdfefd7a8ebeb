"""Minari, TorchRL and skrl. Stable-Baselines3's relatives are in evaluation/test_wrapped.py."""

import gymnasium as gym
import minari
import numpy as np
import pytest

import vfc_gym
from tests.agents.evaluation.users_folder import users_folder
from vfc_agents.commands.evaluate import main
from vfc_agents.datasets import flat_steps
from vfc_agents.evaluation.seeds import episode_seed
from vfc_gym.envs import ENVIRONMENTS


@pytest.fixture
def record(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "data"))
    small = "--minari vfc/test-v0 --episodes 2 --jobs 1 --set num_vehicles=6 episode_slots=4"
    with users_folder(tmp_path):
        yield lambda flags: main(f"{small} {flags}".split())


@pytest.mark.parametrize(
    "flags",
    [
        "--policies optimal",
        "--policies mine:in_place",
        "--policies best-helpers --set action_mode=discrete",
        "--policies joint --env VFCJoint-v0",
        "--policies hindsight --env VFCQueue-v0",
    ],
)
def test_a_data_set_replays_in_its_recovered_environment(record, flags):
    record(flags)
    dataset = minari.load_dataset("vfc/test-v0")
    env = dataset.recover_environment()
    assert (dataset.total_episodes, dataset.total_steps) == (2, 8)
    for episode, metadata in zip(
        dataset, dataset.storage.get_episode_metadata([0, 1]), strict=True
    ):
        assert metadata["seed"] >= 2**53  # no evaluation plays it
        env.reset(seed=int(metadata["seed"]))
        if "hindsight" in flags:
            bound_s = vfc_gym.solve_hindsight(env).lower_bound_s
            assert episode.infos["cost_s"].sum() == pytest.approx(bound_s, rel=1e-3)
        for slot, action in enumerate(episode.actions):
            if "optimal" in flags:
                best_s = vfc_gym.solve_optimum(env.unwrapped.slot).mean_tpd_s
                assert -episode.rewards[slot] == pytest.approx(best_s, rel=1e-4)
            observation, reward, *_, info = env.step(action)
            assert action in env.action_space and reward == episode.rewards[slot]
            for stored, given in ((episode.observations, observation), (episode.infos, info)):
                np.testing.assert_equal({key: stored[key][slot + 1] for key in stored}, given)


def test_a_data_set_of_whole_tasks_has_a_step_for_each(record):
    record("--policies greedy --env VFCTask-v0")
    dataset = minari.load_dataset("vfc/test-v0")
    env, lengths = dataset.recover_environment(), []
    for episode, about in zip(dataset, dataset.storage.get_episode_metadata([0, 1]), strict=True):
        observation, _ = env.reset(seed=int(about["seed"]))
        outcomes = [env.step(action) for action in episode.actions]
        observations, rewards, _, truncations, _ = zip(*outcomes, strict=True)
        np.testing.assert_array_equal(episode.observations, [observation, *observations])
        assert tuple(episode.rewards) == rewards and truncations.index(True) == len(episode) - 1
        lengths.append(len(episode))
    assert len(set(lengths)) == 2 and len(flat_steps(dataset)["observations"]) == sum(lengths)
    low, high = (dataset.storage.metadata[f"ref_{end}_score"] for end in ("min", "max"))
    assert low < high < 0


def test_no_data_set_is_overwritten_or_left_half_written(record, capsys):
    for flags, message in [("mine:broken", "no luck"), ("local equal", "one policy's")]:
        with pytest.raises(SystemExit):
            record(f"--policies {flags}")
        assert message in capsys.readouterr().err
    record("--policies local")
    with pytest.raises(SystemExit):
        record("--policies equal")
    assert minari.load_dataset("vfc/test-v0").storage.metadata["algorithm_name"] == "local"


def test_a_full_disk_gives_one_line_and_leaves_nothing(record, tmp_path, capfd):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, usual[1]))
    try:
        with pytest.raises(SystemExit):
            record("--policies local")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert "is the disk full?" in capfd.readouterr().err.splitlines()[-1]
    assert list((tmp_path / "data").iterdir()) == []


@pytest.mark.parametrize("dataset_id", ["a/test-v0", "vfc/test", "../test-v0"])
def test_an_id_that_minari_refuses_is_named(record, capsys, dataset_id):
    with pytest.raises(SystemExit):
        record(f"--policies local --minari {dataset_id}")
    assert f"Minari takes no id {dataset_id!r}" in capsys.readouterr().err


def test_a_data_set_has_reference_scores_and_flat_steps(record):
    record("--policies local --env VFCQueue-v0")
    dataset = minari.load_dataset("vfc/test-v0")
    env, best_returns = gym.wrappers.FlattenObservation(dataset.recover_environment()), []
    for episode in range(2):
        env.reset(seed=episode_seed(0, episode))
        actions = vfc_gym.solve_hindsight(env).actions
        best_returns.append(sum(env.step(action)[1] for action in actions))
    scores = minari.get_normalized_score(dataset, np.mean(best_returns))
    assert scores == pytest.approx(1, abs=0.01)
    assert dataset.storage.metadata["ref_min_score"] < np.mean(best_returns)

    assert dataset.env_spec.max_episode_steps is None  # or episode_slots could not lengthen it

    steps = flat_steps(dataset)
    [second] = dataset.storage.get_episode_metadata([1])
    observation, _ = env.reset(seed=int(second["seed"]))
    for row in range(4, 8):
        np.testing.assert_array_equal(steps["observations"][row], observation)
        observation, reward, *ends, _ = env.step(steps["actions"][row])
        assert [steps[key][row] for key in ("rewards", "terminals", "timeouts")] == [reward, *ends]


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_torchrl_rolls_out_an_episode(env_id):
    from torchrl.envs import GymEnv

    small = {"num_vehicles": 5, "episode_slots": 3}
    theirs, ours = GymEnv(env_id, **small), gym.make(env_id, **small)
    theirs.set_seed(1)
    rollout = theirs.rollout(20)
    ours.reset(seed=1)
    ours.reset()  # TorchRL seeds by a reset of its own
    steps = [ours.step(theirs.read_action(action)) for action in rollout["action"]]
    assert [any(step[2:4]) for step in steps] == [False] * (len(steps) - 1) + [True]
    rewards = [step[1] for step in steps]
    assert rollout["next", "reward"].flatten().tolist() == pytest.approx(rewards)


def test_a_graph_library_takes_the_links():
    import networkx  # torch needs it too

    env = gym.make("VFCQueue-v0")
    graph = networkx.DiGraph(vfc_gym.edge_index(env.reset(seed=0)[0]).T.tolist())
    for car, targets in enumerate(env.unwrapped.slot.link_target):
        assert set(graph.successors(car)) == set(targets[targets >= 0])


def test_minaris_own_collector_records_infos(record):
    pytest.importorskip("jax")  # which only that collector needs
    env = minari.DataCollector(gym.make("VFCQueue-v0", episode_slots=2), record_infos=True)
    env.reset(seed=0)
    costs_s = [env.step(env.action_space.sample())[-1]["cost_s"] for _ in range(2)]
    with pytest.warns(UserWarning, match="is set to None"):
        [episode] = env.create_dataset("vfc/own-v0")
    assert episode.infos["cost_s"].tolist() == [0, *costs_s]


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_skrl_recognises_and_steps_the_vector_and_per_car_forms(env_id):
    wrap_env = pytest.importorskip("skrl.envs.wrappers.torch").wrap_env
    torch, small = pytest.importorskip("torch"), {"num_vehicles": 3}
    batches = [gym.make_vec(env_id, 2, **small)]
    if ENVIRONMENTS[env_id].per_car:
        batches.append(vfc_gym.vector_cars(env_id, 2, **small))
        cars = wrap_env(vfc_gym.parallel_env(env=env_id, **small), verbose=False)
        cars.reset()
        action = torch.as_tensor(cars.action_space("car_0").sample()).reshape(1, -1)
        assert cars.step(dict.fromkeys(cars.agents, action))[1]["car_2"].shape == (1, 1)
    for batch in batches:
        envs = wrap_env(batch, verbose=False)
        envs.reset()
        actions = torch.as_tensor(batch.action_space.sample()).reshape(batch.num_envs, -1)
        assert envs.step(actions)[1].shape == (batch.num_envs, 1)
