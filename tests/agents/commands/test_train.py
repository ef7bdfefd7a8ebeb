import io
import json
import pickle
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO, SAC

import vfc_agents
from vfc_agents.commands import train_session
from vfc_agents.commands.train import main
from vfc_agents.split import graph
from vfc_agents.split.learners import link_ppo
from vfc_agents.training.held_out import HeldOut
from vfc_agents.training.run_folder import RunFolder
from vfc_gym import InputError

ROOT = Path(__file__).parents[3]
SMALL = ["--set", "num_vehicles=8"]
QUEUE = ["--env", "VFCQueue-v0", "--set", "episode_slots=8"]


def train(out, *flags):
    main([*flags, "--out", str(out)])
    return out


def curve(run):
    return np.loadtxt(run / "curve.csv", delimiter=",", skiprows=1, ndmin=2)


def refusal(capsys, *flags):
    with pytest.raises(SystemExit) as stop:
        main([str(flag) for flag in flags])
    [line] = capsys.readouterr().err.splitlines()
    assert stop.value.code == 2
    return line


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    return train(tmp_path_factory.mktemp("runs") / "ppo", "--steps", "512", *SMALL)


@pytest.fixture
def run(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "run")


@pytest.fixture
def unscored(monkeypatch):
    """Leave out the pictures and the last table, which take longer than a tiny run."""
    monkeypatch.setattr(train_session, "learning_curves_png", lambda *_: b"")
    monkeypatch.setattr(train_session, "evaluate", lambda *_, **__: "")


def test_the_script_learns_and_evaluate_repeats_its_score_in_a_new_process(tmp_path):
    def script(name, *flags):
        command = [sys.executable, ROOT / name, *flags]
        return subprocess.run(
            command, cwd=tmp_path, check=True, capture_output=True, text=True
        ).stdout

    output = script("train.py", "--steps", "4096", *SMALL)
    run = tmp_path / "runs" / "ppo"
    assert {"curve.png", "model.zip", "scenario.toml"} < {file.name for file in run.iterdir()}
    assert list((run / "tensorboard").glob("events.*"))
    assert "torch" in json.loads((run / "config.json").read_text())["versions"]
    first, last = curve(run)[[0, -1], 2]
    assert last < first / 2
    script(*shlex.split(output.split("The same table: python ")[1]), "--out", "scores")
    scores = json.loads((tmp_path / "scores" / "summary.json").read_text())["policies"]
    reported = re.search(r"^runs/ppo +uses the model +(\S+) +(\S+)", output, re.MULTILINE).groups()
    assert reported == (
        f"{scores['runs/ppo']['mean_tpd_s'] * 1e3:.2f}",
        f"{scores['runs/ppo']['gap'] * 100:.2f}",
    )
    assert scores["runs/ppo"]["gap"] < scores["local"]["gap"] / 3


@pytest.mark.parametrize(
    "flags",
    [
        ["--algo", "gradient", "--steps", "3000"],
        ["--algo", "gradient", "--steps", "3000", "--set", "action_mode=allocation"],
        ["--steps", "4096", "--set", "action_mode=allocation"],
        ["--algo", "sac", "--steps", "20000"],
    ],
    ids=" ".join,
)
def test_each_method_narrows_the_gap(tmp_path, unscored, flags):
    gaps = curve(train(tmp_path, *flags, *SMALL))[:, 2]
    assert gaps[-1] < 0.8 * gaps[0]


def test_twin_ppo_learns_without_the_models_formulas(tmp_path, monkeypatch):
    monkeypatch.setattr(link_ppo, "task_delays_s", None)
    monkeypatch.setattr(graph, "timed_graph", None)
    gaps = curve(train(tmp_path, "--algo", "twin-ppo", "--steps", "9000", *SMALL))[:, 2]
    assert gaps[-1] < 0.8 * gaps[0]
    assert vfc_agents.make(tmp_path).learning == "model-free"


def in_short_rounds(patch, slots, interrupt=False):
    new_learner = train_session.new_learner

    def shortened(*arguments):
        learner = new_learner(*arguments)
        learner.round_steps, whole_round = slots, learner.train
        if interrupt:
            learner.train = lambda *args: signal.raise_signal(signal.SIGINT) or whole_round(*args)
        return learner

    patch.setattr(train_session, "new_learner", shortened)


@pytest.mark.parametrize(
    "flags",
    [
        *(["--algo", algo] for algo in ("ppo", "twin-ppo", "gradient", "sac")),
        [*QUEUE, "--vary"],
        [*QUEUE, "--algo", "ppo"],
    ],
    ids=" ".join,
)
def test_an_interrupted_run_resumes_to_the_weights_of_an_unbroken_one(
    tmp_path, monkeypatch, capsys, unscored, flags
):
    in_short_rounds(monkeypatch, 192)
    flags = [*flags, "--steps", "384", *SMALL]
    unbroken = train(tmp_path / "unbroken", *flags)
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        in_short_rounds(patch, 192, interrupt=True)
        train(tmp_path / "broken", *flags)
    assert stop.value.code == 130
    assert "Saved at 192 steps" in capsys.readouterr().err
    resumed = train(tmp_path / "broken", "--resume")
    np.testing.assert_array_equal(curve(resumed)[:, [0, 2]], curve(unbroken)[:, [0, 2]])
    np.testing.assert_equal(*(RunFolder(run).read_last()[0] for run in (resumed, unbroken)))


def test_seeds_make_runs_that_resume_together_and_are_scored_as_one_row(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    flags = ["--algo", "gradient", "--steps", "128", *SMALL]
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        in_short_rounds(patch, 64, interrupt=True)
        main(["--seeds", "0", "1", *flags])
    assert capsys.readouterr().err.endswith("--resume --out runs/gradient\n")
    main(["--resume"])
    assert len(re.findall(r"^runs/gradient +uses", capsys.readouterr().out, re.MULTILINE)) == 1
    runs = [
        *sorted(Path("runs/gradient").glob("seed-*")),
        train(Path("one"), "--seed", "1", *flags),
    ]
    weights = [(run / "best.safetensors").read_bytes() for run in runs]
    assert weights[0] != weights[1] == weights[2]
    assert "--resume" in refusal(capsys, "--seeds", 2, "--out", "runs/gradient")


@pytest.mark.parametrize(
    ("flags", "learning"),
    [
        (["--policy", "per-car"], "uses the model"),
        (["--algo", "ppo"], "model-free"),
        (["--algo", "sac"], "model-free"),
    ],
    ids=str,
)
def test_a_run_on_queues_loads_with_its_held_out_gap(tmp_path, unscored, flags, learning):
    config = RunFolder(train(tmp_path, *QUEUE, *SMALL, "--steps", "64", *flags)).read_config()
    agent = vfc_agents.make(tmp_path)
    assert agent.learning == learning
    assert HeldOut(config).gap(agent) == curve(tmp_path)[:, 2].min()


def test_a_live_run_is_locked_and_a_killed_one_resumes(tmp_path, capsys):
    command = [sys.executable, ROOT / "train.py", "--algo", "gradient", "--out", tmp_path, *SMALL]
    with subprocess.Popen([*command, "--steps", "100000000"], stdout=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None and not (tmp_path / "curve.csv").exists():
                time.sleep(0.05)
            assert "in use" in refusal(capsys, "--resume", "--out", tmp_path)
        finally:
            process.kill()
    steps = int(curve(tmp_path)[-1, 0]) + 64
    assert curve(train(tmp_path, "--resume", "--steps", str(steps)))[-1, 0] >= steps


@pytest.mark.parametrize(
    ("algo", "policy"), [("ppo", "graph"), ("sac", "graph"), ("ppo", "mlp"), ("sac", "mlp")]
)
def test_sb3s_zip_and_the_weights_give_the_same_action(
    tmp_path, monkeypatch, unscored, algo, policy
):
    train(tmp_path, "--algo", algo, "--policy", policy, "--steps", "256", *SMALL)
    observation, _ = gym.make_vec("VFC-v0", 2, num_vehicles=8).reset(seed=0)
    model = {"ppo": PPO, "sac": SAC}[algo].load(tmp_path / "model.zip")
    for module, name in ((pickle, "loads"), (pickle, "load"), (torch, "load")):
        monkeypatch.setattr(module, name, None)
    agent = vfc_agents.make(tmp_path)
    monkeypatch.undo()
    expected, _ = model.predict(observation, deterministic=True)
    np.testing.assert_allclose(agent.predict(observation)[0], expected, atol=1e-5)
    if policy == "mlp":
        with pytest.raises(InputError, match=r"takes 8 cars .* not 40"):
            agent.predict(gym.make("VFC-v0").reset(seed=0)[0])


@pytest.mark.parametrize("setting", ["task_rate_hz=0", "num_vehicles=1"])
@pytest.mark.parametrize("algo", ["ppo", "twin-ppo", "sac", "gradient"])
def test_a_scenario_with_nothing_to_decide_leaves_finite_weights(tmp_path, unscored, algo, setting):
    train(tmp_path, "--algo", algo, "--steps", "64", "--set", setting)
    assert curve(tmp_path)[-1, 2] == pytest.approx(0, abs=1e-9)
    assert all(np.isfinite(values).all() for values in vfc_agents.make(tmp_path).weights.values())


def test_a_curve_that_is_open_in_a_spreadsheet_does_not_end_the_training(
    run, monkeypatch, capsys, unscored
):
    def replace_as_windows(path, target, replace=Path.replace):
        if Path(target).stem == "curve":
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace_as_windows)
        train(run, "--resume", "--steps", "640")
    assert capsys.readouterr().err.count("curve.csv is out of date") == 1
    assert curve(run)[:, 0].tolist() == [0, 512]
    assert curve(train(run, "--resume"))[:, 0].tolist() == [0, 512, 640]


def test_a_used_folder_is_left_alone(run, capsys):
    before = (run / "last.safetensors").read_bytes()
    assert "--resume" in refusal(capsys, "--out", run)
    assert "another seed and cpu_hz" in refusal(
        capsys, "--resume", "--out", run, "--seed", 3, "--set", "cpu_hz=1e9"
    )
    assert (run / "last.safetensors").read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-9],
        lambda data: data[:-1] + bytes([data[-1] ^ 1]),
        lambda data: b"",
        pickle.dumps,
    ],
    ids=["cut", "one bit", "empty", "pickle"],
)
def test_a_damaged_checkpoint_is_named(run, capsys, damage):
    for file in run.glob("*.safetensors"):
        file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(InputError, match=r"best\.safetensors is damaged"):
        vfc_agents.make(run)
    assert "last.safetensors is damaged" in refusal(capsys, "--resume", "--out", run)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "upgrade"),
        ({"width": 8}, "does not fit"),
        ({"scenario": 3}, "damaged"),
    ],
)
def test_an_edited_configuration_is_named(run, change, message):
    file = run / "config.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    with pytest.raises(InputError, match=message):
        vfc_agents.make(run)


def test_a_configuration_saved_by_a_windows_editor_reads_the_same(run):
    folder = RunFolder(run)
    clean = folder.read_config()
    folder.config_file.write_text(folder.config_file.read_text(), "utf-16", newline="\r\n")
    assert folder.read_config() == clean


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--steps", "0"], "steps must be"),
        (["--policy", "cnn"], "'graph'"),
        (["--seed", "-1"], "seed must be"),
        (["--device", "abacus"], "--device abacus"),
        (["--algo", "gradient", "--policy", "mlp"], "--policy mlp"),
        (["--set", "cpu=1e9"], "cpu_hz"),
        (["--trace", "none.xml"], "none.xml"),
        (["--seeds", "1", "1"], "each once"),
        (["--seeds", "1", "--seed", "2"], "not both"),
        (["--seeds", "0", "-1"], "seed must be"),
        (["--width", "1024", "--rounds", "32"], "is limited to"),
        (["--steps", "2000000000000"], "steps must be"),
        (["--vary"], "cannot --vary"),
        (["--policy", "per-car"], "no such learner"),
        (["--env", "VFCQueue-v0", "--set", "action_mode=discrete"], "needs action_mode full"),
        (["--resume"], "no run to resume"),
        (["--env", "VFCJoint-v0", "--algo", "sac"], "choose from --algo gradient"),
    ],
)
def test_bad_flags_get_one_line_and_leave_no_folder(tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    line = refusal(capsys, *flags)
    assert message in line
    assert "None" not in line
    assert not list(tmp_path.iterdir())


def test_the_score_is_printed_in_any_code_page(run, monkeypatch):
    monkeypatch.setattr(sys, "stdout", screen := io.TextIOWrapper(io.BytesIO(), "ascii"))
    train(shutil.move(run, run.with_name("道路")), "--resume")
    screen.flush()
    assert b"The same table" in screen.buffer.getvalue()


def test_without_the_extra_one_line_says_how_to_get_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    assert 'pip install ".[train]"' in refusal(capsys)
