"""Rebuilding and playing a suite, on one that is small enough to measure here."""

import csv
import json
import math
import shutil

import numpy as np
import pytest
from scipy import stats

import vfc_agents
from vfc_agents.commands import evaluate, rebuild_suite
from vfc_agents.evaluation.episodes import Player
from vfc_agents.suite import definition
from vfc_agents.suite.published import Published, file_of
from vfc_agents.suite.tuning import coordinate_search
from vfc_agents.sweeps import evaluation_scenario
from vfc_gym import InputError

ENV = "VFCTask-v0"
TINY = f"""
seed = 0
halves = {{ Training = ["small"], "Held out" = ["mixed", "fog"] }}
[environments.{ENV}]
episodes = 3
tuning_episodes = 2
[environments.{ENV}.baselines]
hindsight = {{}}
drift = {{ tune = {{ server = 1 }} }}
drift-per-car = {{ shares = "drift", tune = {{ band = 400 }} }}
local = {{ has_met = ["fog"] }}
"""


def short_scenario(_suite, name):
    return evaluation_scenario(ENV, f"suite-v1/{name}", episode_slots=6, num_vehicles=12)


def rebuild(folder, *flags):
    rebuild_suite.main(["--out", str(folder), "--env", ENV, *flags])


def use(patch, folder):
    patch.setattr(definition, "FOLDER", folder)
    patch.setattr(definition.Suite, "scenario", short_scenario)


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured") / "suite"
    folder.mkdir()
    (folder / "suite.toml").write_text(TINY)
    with pytest.MonkeyPatch.context() as patch:
        use(patch, folder)
        rebuild(folder)
    return folder


@pytest.fixture(autouse=True)
def folder(measured, tmp_path, monkeypatch):
    use(monkeypatch, copy := shutil.copytree(measured, tmp_path / "suite"))
    monkeypatch.chdir(tmp_path)
    return copy


@pytest.fixture
def played(monkeypatch):
    """The episode and the policy of everything that is played."""
    noted, play = set(), Player.play

    def noting(player, job):
        noted.update((job.episode, name) for name in job.names)
        return play(player, job)

    monkeypatch.setattr(Player, "play", noting)
    return noted


def stay(observation):
    return 0


def test_only_the_users_policy_plays_and_the_rows_equal_a_full_evaluation(played):
    scores = vfc_agents.evaluate_suite({"mine": "greedy"}, env=ENV)
    assert {name for _, name in played} == {"mine"}
    drift = vfc_agents.make("drift", env=ENV, **scores.options["fog"]["drift"])
    scenario = short_scenario(None, "fog")
    full = vfc_agents.evaluate(
        {"mine": "greedy", "drift": drift}, env=ENV, scenario=scenario, episodes=3
    )
    for name in full:
        for key in full[name].keys() - {"decision_time_s"}:
            assert scores["fog"][name][key] == pytest.approx(full[name][key]), key
    assert scores["fog"].gap("mine", "drift") == pytest.approx(full.gap("mine", "drift"), abs=1e-6)
    assert scores["fog"].slots["drift"].shape == (3, 1)


def test_a_halfs_interval_takes_the_scenarios_of_one_seed_as_one_sample():
    scores = vfc_agents.evaluate_suite({"mine": stay}, env=ENV)
    assert scores.mean_gap("drift", "Training") == pytest.approx(scores["small"].gap("drift"))
    assert scores.mean_gap("mine", "Held out", against="local") == pytest.approx(
        (0, 0, 0), abs=1e-6
    )
    mean = (scores["mixed"]["drift"]["gap"] + scores["fog"]["drift"]["gap"]) / 2
    assert scores.mean_gap("drift", "Held out").value == pytest.approx(mean)
    scores["fog"] = scores["mixed"]  # a copy adds no certainty
    costs, bounds = (scores["fog"].episode_sums("drift", c) for c in ("cost_s", "lower_bound_s"))
    ratio = costs.sum() / bounds.sum()
    ends = stats.t.interval(0.95, 2, ratio - 1, stats.sem(costs - ratio * bounds) / bounds.mean())
    assert scores.mean_gap("drift", "Held out")[1:] == pytest.approx(ends)


def test_a_policy_for_each_scenario_or_for_some():
    seeds = ["random:seed=1", "random:seed=2"]
    policies = {"each": {"small": stay, "mixed": "greedy"}, "seeds": seeds}
    scores = vfc_agents.evaluate_suite(policies, env=ENV)
    assert scores["small"]["each"]["gap"] == pytest.approx(scores["small"]["local"]["gap"])
    assert scores["mixed"]["each"]["gap"] < scores["mixed"]["local"]["gap"]
    assert "each" not in scores["fog"] and math.isnan(scores.mean_gap("each", "Held out").value)
    assert scores.mean_gap("seeds", "Training") == pytest.approx(scores["small"].gap("seeds"))
    assert any(note.startswith("In fog, seeds has under 5 training seeds") for note in scores.notes)
    rows = {name: cells for name, *cells in scores.table.rows}
    assert rows["each"][-3:] == ["n/a"] * 3
    assert [cell.endswith("*") for cell in rows["local"][-4:]] == [False, True, True, False]


def test_an_episode_that_does_not_match_is_measured_anew(folder, played):
    usual = vfc_agents.evaluate_suite(env=ENV, scenarios="small")["small"]
    data = Published.load(path := file_of(folder, ENV, "small"))
    data.fingerprints[1][0] *= 1.001
    data.sums["drift"]["cost_s"][1] = data.bounds_s[1] = 1e6
    data.save(path)
    with pytest.warns(RuntimeWarning, match="1 episode of 3 came out unlike"):
        scores = vfc_agents.evaluate_suite(env=ENV, scenarios="small")
    assert {episode for episode, _ in played} == {1}
    assert scores["small"].gap("drift") == pytest.approx(usual.gap("drift"), rel=1e-6)
    assert scores["small"]["drift"]["p99_tpd_s"] is None
    assert "unlike" in scores.to_latex()
    with pytest.raises(SystemExit):
        rebuild(folder)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"bounds_s":[', '"bounds_s":[1', "damaged"),
        ("}\n", "", "damaged"),
        ('"format_version":1', '"format_version":2', "upgrade"),
    ],
)
def test_a_changed_file_is_refused(folder, old, new, message):
    path = file_of(folder, ENV, "small")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        vfc_agents.evaluate_suite(env=ENV)


def test_a_file_with_windows_line_ends_is_whole(folder):
    data = Published.load(path := file_of(folder, ENV, "small"))
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert Published.load(path) == data


@pytest.mark.parametrize(
    ("policies", "arguments", "message"),
    [
        ({"drift": stay}, {}, "give yours another name"),
        ({"mine": {"smal": stay}}, {}, "small"),
        ({"mine": {}}, {}, "no policy for any scenario"),
        ({"mine": {"small": stay, "fog": "runs/none"}}, {}, "config.json"),
        (["runs/{scenario}"], {}, "runs/small"),
        ((), {"scenarios": ["fgo"]}, "fog"),
        ((), {"env": "VFC-v0"}, f"choose {ENV}"),
    ],
)
def test_bad_input_is_refused_before_any_work(played, policies, arguments, message):
    with pytest.raises(InputError, match=message):
        vfc_agents.evaluate_suite(policies, **{"env": ENV} | arguments)
    assert not played


def test_a_rebuild_does_only_what_is_missing_or_asked_for(folder, played):
    before = Published.load(path := file_of(folder, ENV, "fog"))
    assert before.options["drift"]["server"] == before.options["drift-per-car"]["server"] > 1
    rebuild(folder)
    assert not played
    rebuild(folder, "--redo", "drift", "--scenarios", "fog")
    assert {name for _, name in played} == {"drift", "drift-per-car"}
    after = Published.load(path)
    assert (after.options, after.bounds_s) == (before.options, before.bounds_s)
    assert after.sums["drift"]["cost_s"] == before.sums["drift"]["cost_s"]


def test_the_search_finds_the_least_of_a_known_function():
    best = coordinate_search(
        lambda at: 1 + np.log(at["a"] / 40) ** 2 + np.log(at["b"] / 0.02) ** 2, {"a": 1, "b": 1}
    )
    assert best == pytest.approx({"a": 40, "b": 0.02}, rel=0.06)


def test_the_command_writes_one_table_in_every_format(tmp_path, capsys, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "suite_user.py").write_text("my_own = {'small': lambda observation: 0}")
    name = "suite_user:my_own"
    evaluate.main(["--suite", "--env", ENV, "--policies", name, "drift", "--jobs", "1"])
    out = tmp_path / "results" / "suite"
    gap = vfc_agents.load_result(out / "points" / "small")[name]["gap"]
    texts = [(out / file).read_text("utf-8") for file in ("table.tex", "table.md", "report.html")]
    for text in (*texts, capsys.readouterr().out):
        assert f"{100 * gap:.1f}" in text and f"suite-v1, {ENV}, vfc-gym 0." in text
    assert r"| suite\_user:my\_own |" in texts[1]
    rows = csv.DictReader((out / "table.csv").read_text("utf-8-sig").splitlines())
    own = {row["scenario"]: float(row["gap"]) for row in rows if row["policy"] == name}
    assert own == pytest.approx({"small": gap, "Training": gap})
    assert len((out / "episodes.csv").read_text().splitlines()) == 1 + 3 * (3 * 4 + 1)
    assert "--suite --env" in json.loads((out / "summary.json").read_text())["command"]


@pytest.mark.parametrize("flags", [["--seed", "1"], ["--set", "cpu_hz=1e9"], ["--paper"]])
def test_the_command_lets_nothing_change_the_episodes(flags, capsys):
    with pytest.raises(SystemExit, match="2"):
        evaluate.main(["--suite", "--env", ENV, *flags])
    assert flags[0] in capsys.readouterr().err
