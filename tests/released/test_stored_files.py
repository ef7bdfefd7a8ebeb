"""Files that a release wrote. Every later one must open them, so never regenerate them."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import vfc_agents
import vfc_gym
from vfc_agents.commands import train_session
from vfc_agents.commands.train import main as train

STORED = Path(__file__).parent / "stored" / "format-1"
RUNS = ["ppo", "sac", "gradient", "joint"]
SECOND = STORED.with_name("fce025e")  # all of it is of VFCQueue-v0
QUEUE_COSTS_S = json.loads((SECOND / "runs" / "cost_per_task_s.json").read_text("utf-8"))
releases = pytest.mark.parametrize("stored", [STORED, SECOND], ids=lambda path: path.name)


def frozen(value):
    return tuple(map(frozen, value)) if isinstance(value, list) else value


@releases
def test_a_scenario_keeps_every_value(stored):
    scenario = vfc_gym.load_scenario(stored / "scenario.toml")
    values = tomllib.loads((stored / "scenario.toml").read_text("utf-8"))
    assert values.pop("format_version") == 1
    for name, value in values.items():
        assert getattr(scenario, name) == frozen(value)


@releases
@pytest.mark.parametrize("file", ["result/summary.json", "runs/ppo*/config.json"])
def test_a_result_and_a_run_serve_as_scenarios(stored, file):
    path = min(stored.glob(file))
    assert vfc_gym.load_scenario(path) == vfc_gym.load_scenario(path.with_name("scenario.toml"))


@releases
def test_a_result_gives_its_figures_again(stored):
    policies = json.loads((stored / "result" / "summary.json").read_text("utf-8"))["policies"]
    result = vfc_agents.load_result(stored / "result")
    assert list(result) == list(policies)
    for name, figures in policies.items():
        for key, value in figures.items():
            if key != "drop_rate_ci95":  # it was [0, 0] where nothing was dropped
                assert result[name][key] == pytest.approx(value), (name, key)


def test_an_evaluation_beside_a_stored_result_and_its_bounds_scores_as_it_did(tmp_path):
    stored = vfc_agents.load_result(shutil.copytree(SECOND / "result", tmp_path / "result"))
    how = {"env": stored.env, "scenario": stored.scenario, "episodes": stored.episodes}
    result = vfc_agents.evaluate(list(stored), out=tmp_path / "again", **how)
    for name in stored:
        # Solvers stop within about 1e-3 of their optimum, and where depends on the processor.
        tolerance = 2e-3 if name in ("drift", "hindsight") else 1e-4
        for key, rel in (("cost_per_task_s", tolerance), ("lower_bound_per_task_s", 2e-3)):
            assert result[name][key] == pytest.approx(stored[name][key], rel=rel), (name, key)


@pytest.mark.parametrize("name", RUNS)
def test_a_run_scores_as_it_did(name):
    run = STORED / "runs" / name
    env = json.loads((run / "config.json").read_text("utf-8"))["env"]
    result = vfc_agents.evaluate({"run": str(run)}, env=env, episodes=2)
    released_s = json.loads((STORED / "runs" / "mean_tpd_s.json").read_text("utf-8"))[name]
    assert result["run"]["mean_tpd_s"] == pytest.approx(released_s, rel=1e-4)


@pytest.mark.parametrize("name", RUNS)
def test_a_run_resumes(name, tmp_path):
    run = shutil.copytree(STORED / "runs" / name, tmp_path / "run")
    before = np.loadtxt(run / "curve.csv", delimiter=",", skiprows=1)
    train(["--resume", "--out", str(run), "--steps", str(int(before[-1, 0]) + 4)])
    after = np.loadtxt(run / "curve.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(after[:-1], before)
    assert after[-1, 2] == pytest.approx(before[-1, 2], abs=0.02)


@pytest.mark.parametrize("name", QUEUE_COSTS_S)
def test_a_queue_run_scores_as_it_did(name):
    run = SECOND / "runs" / name
    how = {"env": "VFCQueue-v0", "scenario": run / "scenario.toml", "episodes": 2}
    result = vfc_agents.evaluate({"run": str(run)}, **how)
    assert result["run"]["cost_per_task_s"] == pytest.approx(QUEUE_COSTS_S[name], rel=1e-4)


@pytest.mark.parametrize("name", ["gradient-per-car", "twin-ppo-graph", "ppo-mlp"])
def test_a_queue_run_resumes(name, tmp_path, monkeypatch):
    monkeypatch.setattr(train_session, "evaluate", lambda *_, **__: "")  # the last table is slow
    run = shutil.copytree(SECOND / "runs" / name, tmp_path / "run")
    before = np.loadtxt(run / "curve.csv", delimiter=",", skiprows=1)
    train(["--resume", "--out", str(run), "--steps", str(int(before[-1, 0]) + 4)])
    after = np.loadtxt(run / "curve.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(after[:-1], before)
    assert after[-1, 2] == pytest.approx(before[-1, 2], rel=0.2)
