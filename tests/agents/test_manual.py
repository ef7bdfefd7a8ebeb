"""Keeps the manuals of the evaluation and the baselines true."""

import dataclasses
import json
import re
from pathlib import Path

import pytest

from vfc_agents.commands.evaluate import Options, main
from vfc_agents.commands.train import TrainOptions
from vfc_agents.methods import USES_MODEL
from vfc_agents.record import records

DOCS = Path(__file__).parents[2] / "docs"


def read(page):
    return (DOCS / page).read_text("utf-8")


def quoted(page):
    return set(re.findall(r"`([\w./-]+)`", read(page)))


def page_of(record):
    return f"{record.package.rpartition('.')[2]}.md"


def test_every_flag_and_policy_is_listed():
    listed = set(re.findall(r"(?m)^\| `--(\w+)` \|", read("evaluation.md")))
    assert listed == {field.name for field in dataclasses.fields(Options)}
    for record in records().values():
        assert set(record.policies) <= quoted(page_of(record))


def test_every_learner_and_flag_of_training_is_listed():
    page = read("training.md")
    assert {f"--{field.name}" for field in dataclasses.fields(TrainOptions)} <= quoted(
        "training.md"
    )
    for env, record in records().items():
        listed = re.findall(rf"(?m)^\| `{env}` \| `(.*?)` \| `(.*?)` \|.*\| (yes|no) \|$", page)
        assert listed == [
            (method.algo, method.policy, "no" if method.learning == USES_MODEL else "yes")
            for method in record.learners
        ]


def test_the_default_episodes_are_listed():
    for env, record in records().items():
        plays = f"{record.episodes} episodes of {record.episode_slots} slots"
        assert re.search(rf"`{env}`.*\| {plays} \|", read("evaluation.md"))


@pytest.mark.parametrize("env", ["VFC-v0", "VFCQueue-v0", "VFCTask-v0"])
def test_every_file_key_and_column_is_listed(env, tmp_path):
    flags = "--policies local --sweep links=rf --set episode_slots=2 --episodes 2 --jobs 1"
    main([*flags.split(), "--env", env, "--out", str(tmp_path)])
    names = {path.name for path in [*tmp_path.glob("*.*"), *tmp_path.glob("points/*/*")]}
    for path in tmp_path.rglob("*.csv"):
        header = path.read_text("utf-8").splitlines()[0]
        names.update(re.sub(r"_(low|high)(?=_|,)", "_ci95", header).split(","))
    for path in tmp_path.rglob("summary.json"):
        summary = json.loads(path.read_text("utf-8"))
        names.update(summary, *summary.get("points", ()), *summary.get("policies", {}).values())
    assert names - quoted("evaluation.md") - quoted(page_of(records()[env])) <= {"links"}
