import json
import os
import re
from pathlib import Path

import numpy as np
import pytest

from tests.agents.evaluation.users_folder import assert_same_scores
from vfc_agents import make
from vfc_agents.evaluation import episodes, named_policies
from vfc_agents.results import finished_episodes
from vfc_agents.sweeps import run_sweep
from vfc_gym import InputError, Tasks

POINTS = [{"cpu_hz": 1e9}, {"vlc_bandwidth_hz": 1e6, "rf_bandwidth_hz": 1e6}]
QUEUE = {"env": "VFCQueue-v0", "scenario": {"num_vehicles": 5, "episode_slots": 4}, "episodes": 2}


@pytest.fixture
def played(monkeypatch):
    """The jobs that have been played in this process."""
    jobs, play = [], episodes.Player.play
    monkeypatch.setattr(episodes.Player, "play", lambda *args: jobs.append(args[1]) or play(*args))
    return jobs


def test_only_missing_work_is_done(home, played):
    run_sweep(["random"], POINTS[:1], episodes=2, keep="kept")
    played.clear()
    resumed = run_sweep(["random", "equal"], POINTS, episodes=3, keep="kept")
    assert [job.names for job in played] == [("equal",)] * 2 + [("random", "equal")] * 4
    assert_same_scores(resumed, run_sweep(["random", "equal"], POINTS, episodes=3))


def test_a_line_cut_short_is_played_again_once(home, played):
    whole = run_sweep(["random"], episodes=3, keep="kept")
    [file] = (home / "kept").iterdir()
    file.write_bytes(file.read_bytes()[:-40])
    played.clear()
    for _ in range(2):
        assert_same_scores(run_sweep(["random"], episodes=3, keep="kept"), whole)
    assert [job.episode for job in played] == [2]


def test_a_bound_with_one_changed_digit_is_solved_again(home, played, monkeypatch):
    monkeypatch.setattr(finished_episodes, "_remembered", {})
    [whole] = run_sweep(["local"], keep="kept", **QUEUE)
    [file] = (home / "kept" / "bounds").iterdir()
    digits = repr(float(whole.episode_sums("local", "lower_bound_s")[1]))
    other = re.sub(r"[1-9]", lambda digit: str(int(digit[0]) % 9 + 1), digits, count=1)
    file.write_text(file.read_text().replace(digits, other))
    finished_episodes._remembered.clear()
    played.clear()
    assert run_sweep(["local"], keep="kept", **QUEUE)[0].gap("local") == whole.gap("local")
    assert [(job.episode, len(job.names)) for job in played] == [(1, 1)]


def test_a_file_under_another_ones_name_is_not_used(home):
    whole = run_sweep(["local", "equal"], episodes=2, keep="kept")
    one, other = (home / "kept").iterdir()
    one.write_bytes(other.read_bytes())
    assert_same_scores(run_sweep(["local", "equal"], episodes=2, keep="kept"), whole)


class Workload:
    """Reads the size of each episode's tasks from a file that no hash of ours covers."""

    def reset(self, rng):
        sizes = json.loads(Path("sizes.json").read_text())
        self.bits = sizes[int(rng.random() < 0.5)]

    def step(self, time_s, vehicles):
        return Tasks(bits=np.where(np.arange(len(vehicles)) % 3, 0, self.bits))


@pytest.mark.filterwarnings("ignore:.*task")
@pytest.mark.parametrize("env", ["VFC-v0", "VFCQueue-v0", "VFCTask-v0"])
def test_only_the_episodes_whose_own_tasks_changed_are_played_again(home, played, env):
    scenario = QUEUE["scenario"] | {"arrivals": Workload()}
    arguments = {"env": env, "scenario": scenario, "episodes": 6}
    for sizes in ([3e5, 4e5], [3e5, 2e5]):
        (home / "sizes.json").write_text(json.dumps(sizes))
        played.clear()
        [kept] = run_sweep(["local"], keep="kept", **arguments)
    assert 0 < len(played) < 6
    finished_episodes._remembered.clear()
    [fresh] = run_sweep(["local"], **arguments)
    assert (kept.mean("local"), kept.gap("local")) == (fresh.mean("local"), fresh.gap("local"))


def test_another_extra_cost_of_the_same_name_reuses_nothing(home):
    gaps = []
    for keep, price_s in (("kept", 0.0), ("kept", 0.3), (None, 0.3)):
        prices = {"extra_cost": lambda task, price_s=price_s: np.full(len(task.node), price_s)}
        arguments = {"env": "VFCTask-v0", "scenario": QUEUE["scenario"] | prices, "episodes": 2}
        gaps.append(run_sweep(["local"], keep=keep, **arguments)[0].gap("local"))
        finished_episodes._remembered.clear()
    assert gaps[0] != gaps[1] == gaps[2]


@pytest.mark.parametrize("env", ["VFC-v0", "VFCQueue-v0", "VFCTask-v0"])
def test_an_oversized_point_is_refused_before_any_is_played(played, env):
    points = [{"episode_slots": 2}, {"episode_slots": 100_000, "num_vehicles": 400}]
    with pytest.raises(InputError, match="limit of"):
        run_sweep(["local"], points, env=env, episodes=1)
    assert not played


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"scenario": {"weather": "rain"}}, {"policies": {"p": "pso:evaluations=300"}}],
)
def test_other_settings_reuse_nothing(home, played, change):
    arguments = {"policies": {"p": "pso:evaluations=200"}, "episodes": 2, "keep": "kept"}
    run_sweep(**arguments)
    run_sweep(**arguments | change)
    assert len(played) == 4


def test_a_run_with_new_weights_reuses_nothing(home, played, monkeypatch):
    monkeypatch.setattr(named_policies, "make", lambda folder, env: make("local"))
    (home / "run").mkdir()
    (home / "run" / "config.json").write_text(json.dumps({}))
    for weights, jobs_so_far in ((b"1", 2), (b"1", 2), (b"2", 4)):
        (home / "run" / "weights.safetensors").write_bytes(weights)
        run_sweep(["run"], episodes=2, keep="kept")
        assert len(played) == jobs_so_far


def test_weights_that_users_code_loads_are_noticed(home):
    for weight in ("1", "0.5"):
        (home / "weights.txt").write_text(weight)
        kept = run_sweep(["mine:from_weights"], POINTS, episodes=3, keep="kept")
        assert_same_scores(kept, run_sweep(["mine:from_weights"], POINTS, episodes=3))


def test_a_changed_trace_of_the_same_size_and_date_reuses_nothing(home):
    for gap_m in (10, 200):
        rows = [f"{t},{car},{car * gap_m + t:04},0" for t in range(3) for car in range(6)]
        (home / "cars.csv").write_text("\n".join(["time_s,id,x_m,y_m", *rows]))
        os.utime(home / "cars.csv", (0, 0))
        arguments = {"scenario": {"trace": "cars.csv"}, "episodes": 2}
        kept = run_sweep(["equal"], keep="kept", **arguments)
        assert_same_scores(kept, run_sweep(["equal"], **arguments))
