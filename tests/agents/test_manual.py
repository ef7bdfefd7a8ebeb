"""Keeps the manuals of the evaluation and the baselines true."""

import dataclasses
import json
import re
from pathlib import Path

from vfc_agents.commands.evaluate import Options, main
from vfc_agents.registry import POLICY_NAMES
from vfc_gym.envs.split.delays import SCORE

DOCS = Path(__file__).parents[2] / "docs"


def read(page):
    return (DOCS / page).read_text("utf-8")


def quoted(page):
    return set(re.findall(r"`([\w./-]+)`", read(page)))


def test_every_flag_and_policy_is_listed():
    listed = set(re.findall(r"(?m)^\| `--(\w+)` \|", read("evaluation.md")))
    assert listed == {field.name for field in dataclasses.fields(Options)}
    assert set(POLICY_NAMES) <= quoted("baselines.md")


def test_every_file_key_and_column_is_listed(tmp_path):
    flags = "--policies local --sweep links=rf --episodes 2 --jobs 1 --out"
    main([*flags.split(), str(tmp_path)])
    names = {path.name for path in tmp_path.rglob("*.*")}
    for path in tmp_path.rglob("*.csv"):
        names.update(path.read_text("utf-8").splitlines()[0].split(","))
    for path in tmp_path.rglob("summary.json"):
        summary = json.loads(path.read_text("utf-8"))
        names.update(summary, *summary.get("points", ()), *summary.get("policies", {}).values())
    assert names - quoted("evaluation.md") <= set(SCORE.names)  # those are in environments.md
