import csv
import html
import json

import numpy as np
import pytest

from vfc_agents.paper import reproduce, reproduction
from vfc_agents.paper.experiments import Design
from vfc_agents.paper.inside_rbmm import first_slots
from vfc_agents.registry import make
from vfc_agents.results.folders import UNFINISHED, working_in
from vfc_agents.split.baselines.cmaes import CMAES
from vfc_agents.split.baselines.simple import Random
from vfc_gym import InputError, Scenario, errors, solve_optimum, task_delays

FIGURES = ["convergence", "cpu_speed", "bandwidth", "partition", "gap_against_time"]
SCENARIO = Scenario(num_vehicles=9)
TINY = Design(2, 2, 2, 2, (1e9, 2e9), (1e5, 5e5), (50, 250), (7,), (20, 60), (20,))


def run(folder, monkeypatch, scenario=SCENARIO):
    """A tiny reproduction, as without the train extra."""
    monkeypatch.setattr(reproduction, "QUICK", TINY)
    monkeypatch.setattr(
        reproduction, "make", lambda _: errors.require_extra("train", "The agent", "no_torch")
    )
    monkeypatch.setattr(CMAES, "_search", lambda *_: None)  # most of the time, tested elsewhere
    reproduce(folder, quick=True, scenario=scenario, seed=3, jobs=1, dask=None, command="again")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as monkeypatch:
        run(folder := tmp_path_factory.mktemp("paper"), monkeypatch)
    return folder


def rows(folder, name, **wanted):
    with (folder / f"{name}.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def mean_tpd_s(name):
    slots = first_slots(SCENARIO, 2, seed=3)
    return np.mean([task_delays(slot, make(name).decide(slot)).mean() for slot in slots])


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_comes_in_three_formats(folder, name):
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    assert len(rows(folder, name)) > 3


def test_figures_and_claims_agree_with_the_policies_run_by_hand(folder):
    rbmm_s, local_s = mean_tpd_s("rbmm"), mean_tpd_s("local")
    optimum_s = np.mean([solve_optimum(s).mean_tpd_s for s in first_slots(SCENARIO, 2, seed=3)])
    [at_default] = rows(folder, "cpu_speed", policy="rbmm", cpu_hz="2000000000.0")
    [claim] = rows(folder, "claims", claim="RBMM is over 40 % below local computing", varied="")
    *_, last = rows(folder, "convergence", series="Mean TPD")
    assert float(at_default["mean_tpd_s"]) == pytest.approx(rbmm_s)
    assert float(at_default["gap"]) == pytest.approx(rbmm_s / optimum_s - 1)
    assert float(last["delay_s"]) == pytest.approx(rbmm_s, rel=1e-3)
    assert float(claim["value"]) == pytest.approx(100 * (1 - rbmm_s / local_s))
    assert f"| {100 * (1 - rbmm_s / local_s):.1f} % [" in (folder / "claims.md").read_text("utf-8")


def test_trends_have_the_sign_that_the_model_implies(folder):
    _worst_tpd, *trends = (row for row in rows(folder, "claims") if row["least"] in ("0", "0.0"))
    assert len(trends) == 6 and all(float(row["value"]) > 0 for row in trends)


def test_the_report_has_every_claim_and_figure(folder):
    report = html.unescape((folder / "report.html").read_text("utf-8"))
    assert all(row["claim"] in report for row in rows(folder, "claims"))
    assert report.count("data:image/png;") == len(FIGURES) and "<pre>again</pre>" in report


def test_every_bar_of_the_partition_is_a_whole_task(folder):
    parts = [float(row["part"]) for row in rows(folder, "partition", task="1")]
    assert (sum(parts[:4]), sum(parts[4:])) == pytest.approx((1, 1))
    assert parts[0] > parts[4]


def test_settings_and_warnings_are_recorded(folder):
    settings = json.loads((folder / "paper.json").read_text("utf-8"))
    assert (settings["format_version"], settings["seed"]) == (1, 3)
    assert settings["warnings"]["rf-only: The deadline cannot be met; solved without it."] > 0


def test_a_later_run_overwrites_none_of_the_files(folder, tmp_path):
    for name in {path.name for path in folder.iterdir()} - {UNFINISHED}:
        (taken := tmp_path / name / "out").mkdir(parents=True)
        (taken / name).touch()
        with (
            pytest.warns(UserWarning, match="another result"),
            working_in(taken, "another", named_by_user=True) as chosen,
        ):
            assert chosen != taken


def test_resumes_and_names_the_missing_extra(folder, monkeypatch, capsys):
    before = [(folder / f"{name}.csv").read_bytes() for name in (*FIGURES, "claims")]
    run(folder, monkeypatch)  # decision times are in these files, so equal ones were not redone
    assert [(folder / f"{name}.csv").read_bytes() for name in (*FIGURES, "claims")] == before
    out, err = capsys.readouterr()
    assert "leave out the pretrained agent. The agent needs no_torch" in err.splitlines()[0]
    assert "below VLC only" in out


def test_a_failing_baseline_stops_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(Random, "decide", lambda *_: 1 / 0)
    with pytest.raises(InputError, match=r"random failed in slot 0 .* ZeroDivisionError"):
        run(tmp_path, monkeypatch, Scenario(num_vehicles=2, task_rate_hz=100))
    assert not list(tmp_path.glob("*.*"))


def test_a_scenario_without_tasks_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="None of 2 slots has a task; raise task_rate_hz"):
        run(tmp_path, monkeypatch, Scenario(task_rate_hz=0))
