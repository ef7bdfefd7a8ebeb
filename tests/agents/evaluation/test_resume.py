import json

import pytest

from tests.agents.evaluation.users_folder import assert_same_scores
from vfc_agents import make
from vfc_agents.evaluation import episodes, named_policies
from vfc_agents.sweeps import run_sweep

POINTS = [{"cpu_hz": 1e9}, {"vlc_bandwidth_hz": 1e6, "rf_bandwidth_hz": 1e6}]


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


def test_a_changed_trace_reuses_nothing(home):
    for gap_m in (10, 200):
        rows = [f"{t},{car},{car * gap_m + t},0" for t in range(3) for car in range(6)]
        (home / "cars.csv").write_text("\n".join(["time_s,id,x_m,y_m", *rows]))
        arguments = {"scenario": {"trace": "cars.csv"}, "episodes": 2}
        kept = run_sweep(["equal"], keep="kept", **arguments)
        assert_same_scores(kept, run_sweep(["equal"], **arguments))
