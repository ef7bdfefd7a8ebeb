"""What the import check cannot see: ids in shared code, and which of vfc_gym's modules are used."""

import ast
import re
from pathlib import Path

import pytest

import vfc_gym
from vfc_gym.envs import ENVIRONMENTS

ROOT = Path(__file__).parents[2]
FOLDERS = {forms.folder for forms in ENVIRONMENTS.values()}
FOR_ALL = (
    r"vfc_gym(\.(errors|text|traffic\.traces|kernels(\.streams)?|envs(\.hindsight)?"
    r"|scenario(\.files|\.rules)?))?"
)
# An environment's agents also know its layouts, and these parts of the world below it.
FOR_ONE = {
    "split": r"vfc_gym\.(envs\.split\..*|forms\.observations)",
    "paper": r"vfc_gym\.envs\.split\..*",
    "joint": r"vfc_gym\.(envs\.(joint|split)\..*|links\.rates)",
    "queue": r"vfc_gym\.(envs\.queue(\..*)?|forms\.(observations|actions))",
    "task": r"vfc_gym\.envs\.task(\..*)?",
}


def modules(package):
    for path in sorted((ROOT / package).rglob("*.py")):
        yield path.relative_to(ROOT), ast.parse(path.read_text("utf-8"))


def named_ids(tree):
    """The texts that hold an id, other than docstrings."""
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    texts = (n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and n not in docstrings)
    return [text for text in texts if any(env_id in str(text) for env_id in ENVIRONMENTS)]


def unlisted_imports(tree, folder):
    allowed = f"{FOR_ALL}|{FOR_ONE.get(folder, FOR_ALL)}"
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module == "vfc_gym":
            yield from {alias.name for alias in node.names} - set(vfc_gym.__all__)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = [getattr(node, "module", None) or alias.name for alias in node.names]
            yield from {
                n for n in names if n.startswith("vfc_gym") and not re.fullmatch(allowed, n)
            }


def test_no_shared_module_names_an_environment():
    found = {
        str(path): texts
        for package in ("agents", "vfc_gym")
        for path, tree in modules(package)
        if not {*FOLDERS, "paper"} & set(path.parts)
        and path != Path("vfc_gym/envs/__init__.py")
        and (texts := named_ids(tree))
    }
    assert found == {}


def test_agents_use_only_the_listed_parts_of_the_world():
    found = {str(p): list(unlisted_imports(tree, p.parts[1])) for p, tree in modules("agents")}
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "if env == 'VFC-v0': pass",
        "from vfc_gym.envs.split.slot import Slot",
        "import vfc_gym.road",
        "from vfc_gym import forms",
    ],
)
def test_the_checks_can_fail(source):
    assert named_ids(tree := ast.parse(source)) or list(unlisted_imports(tree, "evaluation"))
