"""Runs the code and the commands of the README and of docs/, and follows their links."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from vfc_agents.commands.evaluate import Options
from vfc_agents.commands.flags import parse_flags
from vfc_agents.commands.train import TrainOptions

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = {
    "evaluate.py": (Options, "--episodes 1 --jobs 1 --set episode_slots=2"),
    "train.py": (TrainOptions, "--steps 64 --set num_vehicles=4"),
}
TESTED_ELSEWHERE = {"--paper", "--sensitivity", "--dask"}  # on a small plan, or a test's cluster
SET_UP = {"python3", "pip", "dask", "vfc-examples"}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    """The words of each line of its shell blocks."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True) for line in lines]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A working folder with the examples, so that nothing is written into the repository."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_code_runs(page, clone):
    exec("\n".join(blocks(page, "python")), {})


@each_page
def test_no_block_or_command_escapes_these_tests(page):
    assert set(re.findall(r"(?m)^```(.*)", page.read_text("utf-8"))[::2]) <= {
        "python",
        "sh",
        "math",
    }
    for program, *words in commands(page):
        assert (ROOT / words[0]).is_file() if program == "python" else program in SET_UP


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda page: page.name)
def test_the_commands_run_on_small_budgets(page, clone, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(clone))
    for _, script, *flags in (words for words in commands(page) if words[0] == "python"):
        if script not in SCRIPTS:  # an example, which test_examples.py runs, or a benchmark
            continue
        options, budget = SCRIPTS[script]
        parse_flags(options, flags).settings()
        if not TESTED_ELSEWHERE.intersection(flags):
            before = set(clone.rglob("*"))
            monkeypatch.setattr(sys, "argv", [script, *flags, *budget.split()])
            runpy.run_path(str(ROOT / script), run_name="__main__")
            written = {path.name for path in set(clone.rglob("*")) - before}
            assert written & {"report.html", "best.safetensors", "main_data.hdf5"}


@each_page
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    listed = re.findall(r"\((docs/.*?)\)", README.read_text("utf-8").split("## Manual")[1])
    assert sorted(ROOT / path for path in listed) == PAGES[1:]
