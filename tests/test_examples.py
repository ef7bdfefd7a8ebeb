"""Runs every example as a user would, and checks what it shows."""

import json
import re
import runpy
import subprocess
import sys
import tomllib
from dataclasses import fields
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

import vfc_gym
from vfc_agents import record
from vfc_gym import Scenario

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Runs an example as the main script, in an empty folder, and returns what it prints."""
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def figures(output):
    """The first number of each line, by the words before it."""
    lines = re.findall(r"^([a-z][a-z -]*?):? +(\d+\.\d+)", output, re.MULTILINE)
    return {name: float(number) for name, number in lines}


def test_every_example_has_a_test():
    assert [
        path.name for path in EXAMPLES.glob("*.py") if f"test_{path.stem}" not in globals()
    ] == []


def test_own_path_loss(run):
    delays_ms = figures(run("own_path_loss.py"))
    assert delays_ms["dual slope"] != delays_ms["built-in"]
    assert 25 < delays_ms["dual slope"] < 35


def test_own_environment(run):
    lines = run("own_environment.py").splitlines()
    del gym.registry["SharedServers-v0"], record._RECORDS["SharedServers-v0"]
    record.add(record.default_record())  # forgets the example's policy names
    rows = {line.split()[0]: line.split()[1:] for line in lines[1:4]}
    assert list(rows) == ["best-two", "local", "selfish"]
    # A mean task has 400 kbit of 200 cycles each, and a car 2 GHz.
    assert float(rows["local"][5]) == pytest.approx(40, rel=0.02)
    assert len((EXAMPLES / "own_environment.py").read_text("utf-8").splitlines()) <= 80


def test_own_lamp(run):
    rates_mbps = figures(run("own_lamp.py"))
    assert rates_mbps["spotlight"] != rates_mbps["built-in"]
    assert min(rates_mbps.values()) > 5


def test_own_mobility(run):
    delays_ms = figures(run("own_mobility.py"))
    assert delays_ms["both"] < delays_ms["vlc"] < delays_ms["rf"] < 35


def test_own_tasks(run, tmp_path):
    delays_ms = figures(run("own_tasks.py"))
    assert delays_ms["optimal"] < 35 < delays_ms["local"] < 45

    workload = tmp_path / "mine.csv"
    workload.write_text("Car;Time_s;Bits\r\n3;0,05;100000\r\n3;0,06;200000\r\n;;\r\n", "utf-16")
    assert figures(run("own_tasks.py", "mine.csv"))["local"] == 30  # joined: 300 kbit at 10 Mbit/s
    workload.write_text("time_s,car,bits\n0,3,100000\n0.1,3,100,000\n", "utf-8-sig")
    with pytest.raises(vfc_gym.InputError, match="line 3"):
        run("own_tasks.py", "mine.csv")


def test_my_policy(run):
    delays_ms = figures(run("my_policy.py"))
    assert delays_ms["mine"] < 0.7 * delays_ms["local"]


def test_shared_policy(run):
    pytest.importorskip("pettingzoo")
    pytest.importorskip("torch")
    delays_ms = figures(run("shared_policy.py", "250", "1"))
    assert delays_ms["optimum"] < delays_ms["trained"] < 0.9 * delays_ms["local"]
    assert delays_ms["local"] == pytest.approx(40, abs=0.5)  # 400 kbit · 200 cycles/bit / 2 GHz
    assert delays_ms["local"] < delays_ms["zeros"] < delays_ms["random"]


def test_stock_ppo(run):
    pytest.importorskip("stable_baselines3")
    delays_ms = figures(re.sub(" (none|model-free) ", " ", run("stock_ppo.py", "2048")))
    assert delays_ms["local"] == pytest.approx(40, abs=1)
    assert 25 < delays_ms["ppo"] < 70  # between the optimum and random actions


def test_to_a_table(run):
    pytest.importorskip("stable_baselines3")
    assert len((EXAMPLES / "to_a_table.py").read_text("utf-8").splitlines()) <= 30
    table = run("to_a_table.py", "64", "3")
    assert "PPO & whole road & model-free & 3 & " in table
    assert table.rstrip() == Path("results/mine/table.tex").read_text("utf-8").rstrip()


def test_record_video(run, tmp_path):
    run("record_video.py")
    with Image.open(tmp_path / "videos" / "demo.gif") as gif:
        assert (gif.size, gif.n_frames) == ((960, 544), 20)
        colours = np.asarray(gif.convert("RGB")).reshape(-1, 3).astype(int)
    for link_colour in ((230, 159, 0), (86, 180, 233)):
        assert (abs(colours - link_colour).max(axis=1) < 30).sum() > 100
    assert (tmp_path / "videos" / "demo.gif").stat().st_size < 1e6
    with pytest.raises(SystemExit, match="exists"):
        run("record_video.py")


def test_the_examples_work_from_the_command_line(tmp_path):
    settings = [
        "rf_model=examples.own_path_loss:dual_slope_db",
        "taillight_model=examples.own_lamp:spotlight",
        "mobility=examples.own_mobility:platoon",
        "arrivals=examples.own_tasks:workload",
    ]
    command = [sys.executable, "evaluate.py", "--policies", "examples.my_policy:policy", "local"]
    command += ["--scenario", "examples/paper.toml", "--set", *settings, "episode_slots=3"]
    subprocess.run([*command, "--episodes", "3", "--out", tmp_path], cwd=ROOT, check=True)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["scenario"]["rf_model"].endswith("dual_slope_db")
    mine, local = summary["policies"].values()
    assert -1e-6 < mine["gap"] < 0.2 < local["gap"]


def test_the_scenario_file_is_the_default_and_names_every_field():
    assert vfc_gym.load_scenario(EXAMPLES / "paper.toml") == Scenario()
    uncommented = re.sub(r"(?m)^# (?=\w+ = )", "", (EXAMPLES / "paper.toml").read_text("utf-8"))
    names = {spec.name for spec in fields(Scenario) if spec.metadata["is_common"]}
    assert set(tomllib.loads(uncommented)) == names - {"mobility", "arrivals"} | {"format_version"}


def test_server_prices(run):
    output = run("server_prices.py")
    free_ms, priced_ms = map(float, re.findall(r"(?m)^drift +whole road +(\S+)", output))
    share = int(re.search(r"Priced servers: drift runs (\d+)%", output)[1]) / 100
    # A mean task has 0.26 gigacycles, and the rule sends the larger ones.
    assert 0.5 < (priced_ms - free_ms) / (share * 200 * 0.26) < 2
