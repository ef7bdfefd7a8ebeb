"""The table of results in a terminal."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..escaping import settings_text
from ..results.result import Result
from ..results.table import HEADER, table_rows
from .notes import caveats, sample_note


def print_result(result: Result) -> None:
    """Print the table and its caveats."""
    say(" · ".join(filter(None, [settings_text(result.point), sample_note(result)])), "bold")
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(HEADER[0], overflow="fold")
    for title in HEADER[1:]:
        table.add_column(title.replace(" ms", "\nms"), justify="right", no_wrap=True)
    for row in table_rows(result.policies):
        table.add_row(*map(_text, row))
    if result.slots:
        # A log file has no width, and a name that is folded cannot be searched for.
        Console(width=None if sys.stdout.isatty() else 1000).print(table)
    for line in caveats(result):
        say(line)
    say("")


def say(line: str, style: str = "") -> None:
    """Print a line as it is: nothing in it is taken for markup."""
    Console().print(_text(line), style=style, soft_wrap=True)


def _text(line: str) -> Text:
    encoding = sys.stdout.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        line = line.translate(str.maketrans("µ×·", "ux-"))
    return Text(line.encode(encoding, "backslashreplace").decode(encoding))
