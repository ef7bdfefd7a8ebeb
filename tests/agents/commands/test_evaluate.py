import csv
import json
import os
import re
import shlex
import shutil
import signal as signals
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import gymnasium as gym
import pytest

from tests.agents.evaluation.users_folder import assert_same_scores, users_folder
from vfc_agents import load_result, record
from vfc_agents.commands.evaluate import Options, main
from vfc_agents.commands.grid import read_axes
from vfc_agents.sweeps import grid_points
from vfc_gym import Scenario, load_scenario

ROOT = Path(__file__).parents[3]
SCRIPT = [sys.executable, str(ROOT / "evaluate.py")]
INSTALLED = [str(Path(sysconfig.get_path("scripts"), "vfc-evaluate"))]
BASELINES = {"local", "random", "equal", "optimal", "rbmm", "vlc-only", "rf-only", "pso", "cmaes"}
HUGE_GRID = " ".join(
    f"{name}={','.join(map(str, range(1, 401)))}" for name in ("cpu_hz", "task_bits", "slot_s")
)


@pytest.fixture(autouse=True)
def home(tmp_path):
    with users_folder(tmp_path):
        yield tmp_path


def run(flags):
    """The command's exit code, in this process and by default on a tiny budget."""
    try:
        main(["--episodes", "2", "--jobs", "1", *shlex.split(flags)])
    except SystemExit as stop:
        return stop.code
    return 0


def summary(folder="results/evaluation"):
    return json.loads(Path(folder, "summary.json").read_text())


OWN_ENV = """
import gymnasium as gym, vfc_agents

class Toll(gym.Env):
    observation_space = action_space = gym.spaces.Discrete(2)

    def __init__(self, toll=1, doubled=False):
        self.toll = toll * (1 + doubled)

    def reset(self, *, seed=None, options=None):
        return 0, {}

    def step(self, action):
        return 0, -self.toll * (1 + action), False, False, {}

def dear(obs):
    return 1

for name in ("Toll-v0", "Bare-v0"):
    gym.register(name, "tolls:Toll", max_episode_steps=3)
least = lambda env: 3 * env.unwrapped.toll
vfc_agents.register("Toll-v0", policies={"dear": dear}, reference=least)
"""


def test_a_users_own_environment_is_scored_and_swept(home, capsys):
    (home / "tolls.py").write_text(OWN_ENV)
    try:
        assert run("--env tolls:Toll-v0 --set toll=0.5 doubled=true --jobs 2") == 0
        assert [summary()["policies"]["dear"][key] for key in ("cost", "gap")] == [6, 1]
        assert "--env tolls:Toll-v0" in summary()["command"]
        assert run("--env tolls.py:Bare-v0 --policies tolls:dear --sweep toll=1,2") == 0
        with Path("results/sweep/sweep.csv").open() as file:
            assert [float(row["cost"]) for row in csv.DictReader(file)] == [6, 12]
        for flags, cure in (("", "add --policies"), ("--minari vfc/a-v0", "leave it out")):
            assert run(f"--env Bare-v0 {flags}") == 2 and cure in capsys.readouterr().err
    finally:
        for name in ("Toll-v0", "Bare-v0"):
            del gym.registry[name], record._RECORDS[name]
        record.add(record.default_record())  # so that the policies' names are listed anew


def test_the_script_scores_every_policy_by_default():
    flags = ["--episodes", "2", "--jobs", "1", "--set", "episode_slots=1", "num_vehicles=10"]
    done = subprocess.run([*SCRIPT, *flags], capture_output=True, text=True)
    on_the_way = r"is compiling|Evaluating: 1/2"  # only while kernels are being compiled
    said = [line for line in done.stderr.splitlines() if not re.search(on_the_way, line)]
    assert (done.returncode, said) == (0, ["Evaluating: 2/2 episodes"])
    policies = summary()["policies"]
    assert set(policies) == BASELINES | {"pretrained"}
    for name, figures in policies.items():
        assert f"\n{name} " in done.stdout
        assert figures["gap_ci95"][0] <= figures["gap"] <= figures["gap_ci95"][1]
        assert figures["gap"] > -1e-6 and figures["decision_time_s"] > 0
    files = {path.name for path in Path("results/evaluation").rglob("*.*")}
    assert files == {"summary.json", "slots.csv", "tasks.csv", "scenario.toml", "report.html"} | {
        *("table.tex", "delays.pdf", "gap_against_time.pdf")
    }


def test_the_installed_command_finds_users_code_in_workers_too():
    flags = "--policies mine:noisy mine:Local:weight=0.5 random --set rf_model=mine:loss_db"
    command = [*INSTALLED, *flags.split(), "--episodes", "2", "--jobs", "2", "--out", "two"]
    subprocess.run(command, check=True, capture_output=True)
    assert run(f"{flags} --out one") == 0
    assert_same_scores([load_result("one")], [load_result("two")])


def test_the_saved_command_and_scenario_repeat_a_result():
    assert run("--policies random --seed 5 --set cpu_hz=1e9,3e9 --set weather=rain") == 0
    assert summary()["scenario"].items() >= {"cpu_hz": [1e9, 3e9], "weather": "rain"}.items()
    main([*shlex.split("--" + summary()["command"].partition(" --")[2]), "--jobs", "1"])
    assert run("--policies random --seed 5 --scenario results/evaluation/scenario.toml") == 0
    first, *again = (load_result(f"results/evaluation{end}") for end in ("", "-2", "-3"))
    assert_same_scores(again, [first, first])


def test_a_named_folder_is_never_overwritten(home, capsys):
    (home / "out").mkdir()
    (home / "out" / "notes.txt").touch()
    assert run("--policies local --out out") == run("--policies equal --out out") == 0
    assert [list(summary(out)["policies"]) for out in ("out", "out-2")] == [["local"], ["equal"]]
    assert "out holds another result; this one goes to out-2" in capsys.readouterr().err


def test_a_policy_may_be_named_by_its_file(home, monkeypatch):
    (home / "my_agents").mkdir()
    (home / "my_agents" / "copy.py").write_text((home / "mine.py").read_text())
    monkeypatch.setenv("HOME", str(home))
    names = ["mine:Local:weight=0", "mine.py:Local:weight=0", "./my_agents/copy.py:Local"]
    assert run(f"--policies {' '.join(names)} --set task_bits=4e5 --out ~/there") == 0
    means_s = [summary("there")["policies"][name]["mean_tpd_s"] for name in names]
    assert means_s == pytest.approx([0.04] * 3)


def test_a_scenario_file_does_not_lengthen_a_run_unannounced(home, capsys):
    shutil.copy(ROOT / "examples" / "paper.toml", home)
    (home / "long.toml").write_text("episode_slots = 5")
    assert run("--policies local --scenario paper.toml") == 0
    assert summary()["scenario"]["episode_slots"] == 3
    assert capsys.readouterr().err == "Evaluating: 2/2 episodes\n"
    assert run("--policies local --scenario long.toml") == 0
    assert "long.toml makes episodes 5 slots long" in capsys.readouterr().err


def test_a_trace_is_replayed():
    trace = ROOT / "examples" / "traces" / "highway.fcd.xml.gz"
    assert run(f"--policies local optimal --trace {shlex.quote(str(trace))}") == 0
    assert summary()["scenario"]["trace"] == str(trace)
    assert summary()["policies"]["local"]["gap"] > 0.1


def test_joint_gaps_are_negative_and_everything_says_against_what(capsys):
    assert run("--env VFCJoint-v0 --set episode_slots=1") == 0
    assert list(summary()["policies"]) == ["local", "optimal", "joint"]
    assert summary()["policies"]["joint"]["gap"] < -0.05
    report = Path("results/evaluation/report.html").read_text("utf-8")
    for text in (capsys.readouterr().out, report, summary()["gap_reference"]):
        assert "against the optimum of VFC-v0" in text


@pytest.mark.parametrize("others", [["local"], []])
def test_a_raising_policy_is_reported_and_the_rest_kept(capsys, others):
    assert run(f"--policies mine:broken {' '.join(others)}") == 1
    errors = capsys.readouterr().err
    assert "mine:broken failed in slot 0 of episode 0" in errors and "no luck" in errors
    assert list(summary()["policies"]) == others
    assert "mine.py" in summary()["failures"][0]["traceback"]


def test_a_grid_by_hand():
    assert run("--policies local --sweep cpu_hz=1e9,2e9 task_bits=1e5,3e5") == 0
    with Path("results/sweep/sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["mean_tpd_s"]) for row in rows] == pytest.approx([0.02, 0.06, 0.01, 0.03])
    last = summary("results/sweep")["points"][-1]
    assert last["point"] == {"cpu_hz": 2e9, "task_bits": 3e5}
    assert load_result(Path("results/sweep", last["folder"])).policies == last["policies"]
    assert Path("results/sweep/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_keeps_the_scenario_that_its_points_change():
    assert run("--policies local --sweep links=vlc,rf --set weather=rain") == 0
    assert load_scenario("results/sweep/summary.json") == Scenario(weather="rain", episode_slots=3)


def test_sweeps_take_ranges_and_fields_that_move_together():
    axes = read_axes(
        ["task_bits=[1e5,2e5],3e5", "vlc_power_w+rf_power_w=1"], Options().read_setting
    )
    powers = {"vlc_power_w": 1, "rf_power_w": 1}
    assert grid_points(axes) == [{"task_bits": (1e5, 2e5)} | powers, {"task_bits": 3e5} | powers]


@pytest.mark.parametrize(("signal", "exit_code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_an_interrupted_sweep_resumes_with_the_same_numbers(home, signal, exit_code):
    flags = "--policies mine:counted --sweep weather=clear,rain --episodes 3 --jobs 1"
    (home / "signal.txt").write_text(signal)
    stopped = subprocess.run([*SCRIPT, *flags.split()], capture_output=True, text=True)
    assert stopped.returncode == exit_code and "Traceback" not in stopped.stderr
    calls = []
    for _ in range(2):
        (home / "calls.txt").unlink()
        assert run(flags) == 0
        calls.append((home / "calls.txt").stat().st_size)
    assert calls[0] < calls[1]
    resumed, fresh = (
        [load_result(point) for point in sorted(Path("results", name, "points").iterdir())]
        for name in ("sweep", "sweep-2")
    )
    assert_same_scores(resumed, fresh)


@pytest.mark.parametrize("script", ["evaluate.py", "train.py"])
def test_ctrl_c_while_the_packages_load(home, script):
    (home / "gymnasium.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    environment = os.environ | {"PYTHONPATH": str(home)}
    done = subprocess.run([sys.executable, ROOT / script], capture_output=True, env=environment)
    assert (done.returncode, done.stderr) == (130, b"Interrupted.\n")


def test_ctrl_c_while_the_workers_start(home):
    (home / "slow.py").write_text(
        "import multiprocessing, pathlib, time\n"
        "if multiprocessing.parent_process(): pathlib.Path('started').touch(); time.sleep(60)\n"
        "from mine import zero"
    )
    command = [*SCRIPT, "--policies", "slow:zero", "--jobs", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        while process.poll() is None and not (home / "started").exists():
            time.sleep(0.05)
        os.killpg(process.pid, signals.SIGINT)  # as a terminal does
        errors = process.communicate(timeout=50)[1].decode()
    assert (process.returncode, errors) == (
        130,
        "Interrupted. Run the same command again to resume.\n",
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--policies rbm", "did you mean 'rbmm'"),
        ("--policies local local", "named twice"),
        ("--policies pso:evaluation=5", "did you mean 'evaluations'"),
        ("--policies pso:evaluations=5,7", "name=value,name=value"),
        ("--policies runs/none", "holds no config.json"),
        ("--policies yours:policy", "no module 'yours'"),
        ("--policies mine:zeros", "did you mean 'zero'"),
        ("--policies mine:NUMBER", "must have decide(slot) or predict(obs)"),
        ("--policies mine:zero:a=1", "takes no options"),
        ("--policies mine:Local:a=1", "unexpected keyword argument 'a'"),
        ("--policies joint", "add --env VFCJoint-v0"),
        ("--policies mine", "as in mine.py:policy"),
        ("--policies mine.py", "as in mine.py:policy"),
        ("--policies local,equal", "by spaces"),
        ("--polices local", "did you mean '--policies'"),
        ("--episodes many", "--episodes"),
        ("--env mine:Mine-v0", "mine registers no 'Mine-v0'"),
        ("--env absent:Mine-v0", "no module 'absent'"),
        ("--env VFC-v9", "VFCJoint-v0"),
        ("--seed", "--seed"),
        ("--episodes 0", "episodes must be"),
        ("--seed -1", "seed must be"),
        ("--jobs 0", "jobs must be"),
        ("--set cpu=1e9", "did you mean 'cpu_hz'"),
        ("--set cpu_hz=-1", "cpu_hz must be"),
        ("--scenario none.toml", "no file none.toml"),
        ("--trace none.xml", "none.xml"),
        ("--sweep cpu_hz", "name=value,value"),
        ("--sweep cpu_hz=1e9,nan", "cpu_hz must be"),
        ("--sweep cpu_hz=1e9,1e9", "a value twice"),
        ("--sweep cpu_hz=1e9,2e9 --set cpu_hz=1e9", "swept and also set"),
        ("--out mine.py", "is a file"),
        ("--out mine.py/inside", "Cannot write to mine.py/inside"),
        ("--episodes 2000000000", "limit of 1,000,000"),
        ("--set episode_slots=200000000", "limit of 100,000"),
        ("--set episode_slots=100000 --episodes 1000", "limit of 50,000,000"),
        ("--set episode_slots=100000 num_vehicles=400", "With this many cars"),
        ("--set episode_slots=100000 num_vehicles=400 --env VFCQueue-v0", "past the limit"),
        ("--jobs 100000", "limit of 1,024"),
        pytest.param(f"--sweep {HUGE_GRID}", "64,000,000 points", id="grid"),
        ("--set buffer_s=1", "for VFCQueue-v0 only"),
        ("--policies drift", "add --env VFCQueue-v0"),
        ("--policies rbmm --env VFCQueue-v0", "add --env VFC-v0"),
        ("--policies model.zip", "would run code"),
        ("--policies mine:zero:normalizer=mine.py", "VecNormalize.save"),
        ("--sensitivity --set links=rf", "chooses its own links"),
        ("--sensitivity --paper", "keep one"),
        ("--minari no_version", "like vfc/optimal-v0"),
        ("--quick", "belongs to --paper"),
        ("--paper", "leave --policies out"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(home, capsys, flags, message):
    assert run(flags if "--policies" in flags else f"--policies local {flags}") == 2
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("error: ") and message in line
    assert not list(home.glob("results/*"))
