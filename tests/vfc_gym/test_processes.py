"""Workers and fresh interpreters."""

import multiprocessing
import os
import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path

import gymnasium as gym
import joblib
import numpy as np
import pytest

from tests.vfc_gym.roads import play

MAKE = partial(gym.make, "vfc_gym:VFC-v0", episode_slots=2)
METHODS = [name for name in ("fork", "spawn") if name in multiprocessing.get_all_start_methods()]
needs_fork = pytest.mark.skipif("fork" not in METHODS, reason="this system cannot fork")


def python(code, folder, **variables):
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", code],
        cwd=folder,
        env=os.environ | {name: str(value) for name, value in variables.items()},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("method", METHODS)
def test_gymnasiums_workers(method):
    expected = play(gym.make_vec("VFC-v0", 2, episode_slots=2), 4, seed=0)
    envs = gym.vector.AsyncVectorEnv([MAKE] * 2, context=method)
    try:
        np.testing.assert_equal(play(envs, 4, seed=0), expected)
    finally:
        envs.close()


@pytest.mark.parametrize("method", METHODS)
def test_sb3s_workers(method):
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    results = []
    for envs in (vec_env.SubprocVecEnv([MAKE], method), vec_env.DummyVecEnv([MAKE])):
        envs.seed(0)
        envs.reset()
        results.append([envs.step(np.zeros((1, 760)))[1].item() for _ in range(3)])
        envs.close()
    assert results[0] == pytest.approx(results[1], rel=1e-6)


@needs_fork
def test_threads_work_in_a_child_forked_after_they_ran():
    envs = gym.make_vec("VFC-v0", 16, threads=2)
    expected = play(envs, 2, seed=0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_equal(pool.apply_async(play, (envs, 2, 0)).get(60), expected)


@needs_fork
def test_an_environment_loaded_into_read_only_memory_still_steps(tmp_path):
    """That is how joblib hands large arguments to its workers. A failure is a crash."""
    envs = gym.make_vec("VFC-v0", 2)
    envs.reset(seed=0)
    joblib.dump(envs, tmp_path / "envs")
    loaded = joblib.load(tmp_path / "envs", mmap_mode="r")
    child = multiprocessing.get_context("fork").Process(target=play, args=(loaded, 1))
    child.start()
    child.join()
    assert child.exitcode == 0
    np.testing.assert_equal(play(loaded, 2), play(envs, 2))


def test_the_id_needs_no_import_and_nothing_heavy_is_loaded(tmp_path):
    code = """
import sys, gymnasium
env = gymnasium.make("vfc_gym:VFC-v0")
env.reset(seed=0)
env.step(env.action_space.sample())
sys.modules["vfc_gym"].solve_optimum(env.unwrapped.slot)
print(*sys.modules)
"""
    loaded = set(python(code, tmp_path))
    assert "vfc_gym.envs.split.single" in loaded
    assert not loaded & {"torch", "cvxpy", "matplotlib", "vfc_agents", "pettingzoo", "clarabel"}


def test_whole_numbers_first_then_other_scenarios_in_one_process(tmp_path):
    """Kernels keep the types of their first call, so no setting may change a type."""
    scenarios = [
        {"slot_s": 1, "cpu_hz": 10**9, "task_rate_hz": 1, "road_length_m": 99, "headway_s": 1},
        {"num_vehicles": 9.0, "num_lanes": np.int8(2), "rf_subchannels": 3.0, "idm_exponent": 3},
        {"cpu_hz": [10**9, 3e9], "task_bits": np.array([1, 2]) * 10**5, "rf_power_w": np.half(1)},
        {"trace": str(Path("examples/traces/highway.fcd.xml.gz").resolve()), "links": "vlc"},
        {"slot_s": 0.03, "headway_s": 1.3, "rf_model": "3gpp_highway", "rf_shadowing_db": 2},
    ]
    code = """
import pickle, gymnasium, numpy, vfc_gym
for fields in pickle.load(file := open("scenarios", "rb")):
    env = gymnasium.make("VFC-v0", **fields)
    env.reset(seed=0)
    print([env.step(numpy.zeros(env.action_space.shape))[1] for _ in range(2)][1])
file.close()
"""
    (tmp_path / "scenarios").write_bytes(pickle.dumps(scenarios))
    expected = []
    for fields in reversed(scenarios):
        envs = gym.make_vec("VFC-v0", 2, **fields)
        envs.reset(seed=0)
        expected += [[envs.step(np.zeros(envs.action_space.shape))[1][0] for _ in range(2)][1]]
    rewards = python(code, tmp_path)
    assert list(map(float, rewards)) == expected[::-1]
