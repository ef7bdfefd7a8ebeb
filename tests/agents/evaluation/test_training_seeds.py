import json
import shutil
from pathlib import Path

import pytest

from vfc_agents import evaluate
from vfc_agents.training.run_folder import CurvePoint, RunFolder
from vfc_gym import InputError

RUNS = Path(__file__).parents[2] / "released" / "stored" / "format-1" / "runs"


def row(policy):
    figures = evaluate({"row": policy}, episodes=2, num_vehicles=8)["row"]
    return figures["runs"], figures["gap"], figures["gap_ci95"]


def stop_at(run, steps):
    """Leave the files that a kill after so many steps would, or before the first checkpoint."""
    folder = RunFolder(run)
    if steps is None:
        for file in (folder.best_file, folder.last_file, folder.curve_file):
            file.unlink()
    else:
        folder.write_last(folder.read_last()[0], [CurvePoint(steps, 0.0, 0.5)])


@pytest.fixture
def seeds(tmp_path):
    names = "gradient", "sac", "ppo"
    return [shutil.copytree(RUNS / name, tmp_path / f"seed-{n}") for n, name in enumerate(names)]


def test_a_run_that_is_named_again_or_copied_counts_once(seeds):
    run = RUNS / "gradient"
    with pytest.warns(RuntimeWarning, match="counts it as one seed"):
        assert row(f"{run}+{run}+{seeds[0]}") == row(run)


@pytest.mark.parametrize("steps", [None, 0])
def test_a_run_that_was_killed_before_it_trained_is_left_out(seeds, steps):
    stop_at(seeds[1], steps)
    with pytest.warns(RuntimeWarning, match="seed-1 has not trained yet"):
        assert row(seeds[0].parent) == row(seeds[::2])


def test_a_row_of_untrained_runs_is_refused(seeds):
    for run in seeds:
        stop_at(run, 0)
    with pytest.warns(RuntimeWarning), pytest.raises(InputError, match="No run of row has"):
        row(seeds)


def test_an_unfinished_run_counts_with_a_warning(seeds):
    stop_at(seeds[0], 100)
    planned = json.loads((seeds[0] / "config.json").read_text())["steps"]
    with pytest.warns(RuntimeWarning, match=f"only 100 of its {planned} steps"):
        assert row(seeds)[0] == 3


@pytest.mark.filterwarnings("error")
def test_a_run_that_trained_and_never_improved_counts(seeds):
    # The best weights of the stored sac run are those of step 0.
    assert row(seeds)[0] == 3
