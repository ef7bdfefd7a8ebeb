"""Rewrite what the manual does not write by hand: the tutorial's notebook and the suite's tables.

python docs/tools/generate.py
"""

import json
import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]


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


def generated() -> dict[Path, str]:
    """What each file should hold."""
    return {DOCS / "tutorial.ipynb": notebook()}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, "utf-8", newline="\n")
