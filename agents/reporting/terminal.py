"""The table of results in a terminal."""

import re
import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..escaping import settings_text
from ..results.result import Result
from ..results.table import Table as Cells


def print_result(result: Result) -> None:
    """Print the table and its caveats."""
    say(" · ".join(filter(None, [settings_text(result.point), result.sample_note])), "bold")
    print_table(result.table)
    for line in result.caveats:
        say(line)
    say("")


def print_table(cells: Cells) -> None:
    """Units go under their titles, and in a narrow terminal names are folded."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(_text(cells.header[0]), overflow="fold")
    for title in cells.header[1:]:
        table.add_column(
            _text(re.sub(r" (\S{1,2})$", r"\n\1", title)), justify="right", no_wrap=True
        )
    for row in cells.rows:
        table.add_row(*map(_text, row))
    # A log file has no width, and a name that is folded cannot be searched for. Nor may a
    # terminal cut a number short.
    widths = [
        max(map(len, column)) + 2
        for column in zip(*cells.rows, [t.split()[0] for t in cells.header], strict=True)
    ]
    if cells.rows:
        least = sum(widths[1:]) + min(widths[0], 16)
        Console(width=max(least, Console().width) if sys.stdout.isatty() else 1000).print(table)


def say(line: str, style: str = "") -> None:
    """Print a line as it is: nothing in it is taken for markup."""
    Console().print(_text(line), style=style, soft_wrap=True)


def _text(line: str) -> Text:
    encoding = sys.stdout.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        line = line.translate(str.maketrans("µ×·", "ux-"))
    return Text(line.encode(encoding, "backslashreplace").decode(encoding))
