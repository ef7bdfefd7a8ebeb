"""Rewrite what the manual does not write by hand: the tutorial's notebook and the suite's tables.

python docs/tools/generate.py
"""

import json
import re
from pathlib import Path

from vfc_agents import evaluate_suite
from vfc_agents.suite.definition import suites
from vfc_agents.suite.scores import Scores

DOCS = Path(__file__).resolve().parents[1]
_WHO_DECIDES = {"whole road": "One agent for the road", "own links": "Each car by itself"}


def notebook() -> str:
    """The tutorial, with a code cell for each block of Python."""
    parts = re.split(r"```python\n(.*?)```", (DOCS / "tutorial.md").read_text("utf-8"), flags=re.S)
    cells = []
    for number, part in enumerate(parts):
        source = re.sub(r"^\s*```text", "You should see:\n\n```text", part).strip()
        code = {"cell_type": "code", "execution_count": None, "outputs": []}
        kind = code if number % 2 else {"cell_type": "markdown"}
        cells.append({**kind, "metadata": {}, "source": source.splitlines(keepends=True)})
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    head = {"nbformat": 4, "nbformat_minor": 4, "metadata": {"kernelspec": kernel}}
    return json.dumps({**head, "cells": cells}, indent=1, ensure_ascii=False) + "\n"


def headlines(scores_by_env: dict[str, Scores]) -> str:
    """In the default scenario, the best classical policy beside the pretrained one."""
    lines = ["| Environment | Who decides | No offloading | Best classical | Pretrained |"]
    lines.append("|---|---|--:|--:|--:|")
    for env, scores in scores_by_env.items():
        rows = scores["default"].policies
        gaps = {name: 100 * row["gap"] for name, row in rows.items()}
        for sees, who in _WHO_DECIDES.items():
            names = sorted((name for name in rows if rows[name]["sees"] == sees), key=gaps.get)
            rule = next(name for name in names if not name.startswith("pretrained"))
            agent = "".join(f"{gaps[name]:.1f}" for name in names if name.startswith("pretrained"))
            cells = env, who, f"{gaps['local']:.0f}", f"`{rule}` {gaps[rule]:.1f}", agent
            lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def filled(page: Path, parts: dict[str, str]) -> str:
    """The page, with each of the `parts` between the comments that name it."""
    pattern = r"(?s)(<!-- generated: (\S+) -->\n).*?(?=<!-- end -->)"
    text = page.read_text("utf-8")
    return re.sub(pattern, lambda old: f"{old[1]}\n{parts[old[2]]}\n", text)


def generated() -> dict[Path, str]:
    """What each file should hold."""
    scores = {env: evaluate_suite(env=env) for env in suites()}
    parts = {env: own.to_markdown() for env, own in scores.items()}
    parts["headlines"] = headlines(scores)
    pages = {page: filled(page, parts) for page in (DOCS.parent / "README.md", DOCS / "results.md")}
    return pages | {DOCS / "tutorial.ipynb": notebook()}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, "utf-8", newline="\n")
