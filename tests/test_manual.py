"""Runs the code and the commands of the README and of docs/, and follows their links."""

import re
import runpy
import shlex
import sys
import tomllib
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import vfc_agents
import vfc_gym
from vfc_agents.commands.evaluate import Options
from vfc_agents.commands.flags import parse_flags
from vfc_agents.commands.train import TrainOptions
from vfc_agents.record import records
from vfc_agents.suite import playing

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
SCRIPTS = {
    "evaluate.py": (Options, "--episodes 1 --jobs 1 --set episode_slots=2"),
    "train.py": (TrainOptions, "--steps 64 --set num_vehicles=4 episode_slots=3"),
}
# On a small plan, a small suite or a test's cluster
TESTED_ELSEWHERE = {"--paper", "--sensitivity", "--suite", "--dask"}
SET_UP = {"python3", "pip", "dask", "make", "vfc-examples"}
LANGUAGES = {"python", "sh", "math", "text", "toml"}
NOT_INSTALLED = "import d3rlpy"  # the one block of Python that is not run, marked as py
TINY = "n_steps=16, batch_size=16"  # a rollout of PPO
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
    # Rendering the figures would take much of the time, and the reports' own tests do it.
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    return tmp_path


def on_a_small_budget(function, *args, **settings):
    """Two episodes of three slots. A user's environment keeps its own length."""
    slots = {"episode_slots": 3} if settings.get("env", "VFC").startswith("VFC") else {}
    return function(*args, **settings | slots | {"episodes": 2})


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_code_runs_and_prints_what_the_page_shows(page, clone, monkeypatch, capsys):
    for name in ("evaluate", "sweep"):
        monkeypatch.setattr(vfc_agents, name, partial(on_a_small_budget, getattr(vfc_agents, name)))
    names, has_trained = {"__name__": "manual"}, False
    pattern = r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?"
    for code, shown in re.findall(pattern, page.read_text("utf-8"), re.DOTALL):
        code = re.sub(r"\.learn\([\d_]+\)", ".learn(16)", code)
        code = re.sub(
            r'\bPPO\((?!.*n_steps)("\w+Policy".*)\)\.learn', rf"PPO(\1, {TINY}).learn", code
        )
        capsys.readouterr()
        exec(code, names)
        has_trained |= ".learn(" in code
        if shown and not has_trained:  # After that, the numbers depend on the budget.
            assert capsys.readouterr().out == shown


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "toml")], ids=lambda p: p.name)
def test_the_scenario_files_load(page, tmp_path):
    for text in blocks(page, "toml"):
        (tmp_path / "mine.toml").write_text(text)
        scenario = vfc_gym.load_scenario(tmp_path / "mine.toml", env="VFCTask-v0")
        assert scenario.num_vehicles == tomllib.loads(text)["num_vehicles"]


@each_page
def test_no_block_or_command_escapes_these_tests(page):
    assert set(re.findall(r"(?m)^```(.*)", page.read_text("utf-8"))[::2]) <= LANGUAGES | {"py"}
    assert all(code.startswith(NOT_INSTALLED) for code in blocks(page, "py"))
    for program, *words in commands(page):
        if program != "python":
            assert program in SET_UP
        else:
            assert find_spec(words[1]) if words[0] == "-m" else (ROOT / words[0]).is_file()


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda page: page.name)
def test_the_commands_run_on_small_budgets(page, clone, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(clone))
    for record in records().values():  # for the table that ends a training
        monkeypatch.setitem(vars(record), "episodes", 2)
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


def test_the_readme_and_the_site_list_every_page():
    listed = re.findall(r"\((docs/.*?)\)", README.read_text("utf-8").split("## Manual")[1])
    assert sorted(ROOT / path for path in listed) == PAGES[1:]
    on_site = re.findall(r"[\w/]+\.md", (ROOT / "mkdocs.yml").read_text("utf-8"))
    assert sorted(ROOT / "docs" / path for path in on_site if path != "index.md") == PAGES[1:]


def test_every_public_name_is_listed_and_has_a_docstring():
    listed = re.findall(r"`(\w+)`", (ROOT / "docs" / "api.md").read_text("utf-8"))
    for package in (vfc_gym, vfc_agents):
        assert set(package.__all__) <= set(listed)
        assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_what_is_generated_is_current(monkeypatch):
    # Drawing every episode takes long, and the suite's own tests check that they match its data.
    monkeypatch.setattr(playing, "fingerprints", lambda env, scenario, seed, n: [None] * n)
    monkeypatch.setattr(playing, "are_alike", lambda *_: True)
    for path, text in runpy.run_path(str(ROOT / "docs/tools/generate.py"))["generated"]().items():
        assert path.read_text("utf-8") == text, "Run python docs/tools/generate.py."
