"""The table of results in a terminal."""

import re
import sys
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..results.result import Result, Results
from ..results.table import Table as Cells

_UNFOLDED_NAME = 16


def print_result(result: Result) -> None:
    """Print the table and its caveats."""
    say(" · ".join(filter(None, [result.point_note, result.sample_note])), "bold")
    print_table(result.table)
    for line in result.caveats:
        say(line)
    say("")


def print_sweep(results: Sequence[Result]) -> None:
    """Print the costs at all points in one table, and what else moved."""
    sweep = Results(results)
    print_table(sweep.table)
    say(f"{sweep.table_note} {sweep.moved_note}".strip())


def print_table(cells: Cells) -> None:
    """Units go under their titles. Columns that a terminal has no room for make a second table."""
    # A log file has no width, and a name that is folded cannot be searched for.
    console = Console(width=None if sys.stdout.isatty() else 1000)
    titles = [re.sub(r" (ms|%|J|\(\S+\))$", r"\n\1", title) for title in cells.header]
    columns = zip(*cells.rows, (title.partition("\n")[0] for title in titles), strict=True)
    widths = [max(map(len, column)) for column in columns]
    # Columns stand two spaces apart, or one if that keeps them all in one table.
    space = 1 if 0 <= console.width - sum(widths) - (len(widths) - 1) < len(widths) - 1 else 2
    widths = [width + space for width in widths]
    blocks, room = list[list[int]](), 0
    for column in range(1, len(titles) if cells.rows else 0):
        if widths[column] > room:
            blocks.append([0])
            room = console.width + space - min(widths[0], _UNFOLDED_NAME)
        blocks[-1].append(column)
        room -= widths[column]
    for block in blocks:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        table.padding = 0, space - 1
        table.add_column(_text(titles[0]), overflow="fold")
        for column in block[1:]:
            table.add_column(_text(titles[column]), justify="right", no_wrap=True)
        for row in cells.rows:
            table.add_row(*(_text(row[column]) for column in block))
        console.print(table, new_line_start=block is not blocks[0])


def say(line: str, style: str = "") -> None:
    """Print a line as it is: nothing in it is taken for markup."""
    Console().print(_text(line), style=style, soft_wrap=True)


def _text(line: str) -> Text:
    encoding = sys.stdout.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        line = line.translate(str.maketrans("µ×·", "ux-"))
    return Text(line.encode(encoding, "backslashreplace").decode(encoding))
