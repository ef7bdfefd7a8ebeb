"""Progress: a bar in a terminal or a notebook, and now and then a line in a log."""

import sys
import time
from collections.abc import Generator, Iterable, Iterator
from html import escape
from typing import TypeVar

from rich import progress
from rich.console import Console

Item = TypeVar("Item")

_LOG_INTERVAL_S = 15
_REFRESHES_HZ = 2


def tracked(
    items: Iterable[Item], label: str | None, done: int, total: int
) -> Generator[Item, None, None]:
    """`items`, each of which finishes one more episode. Without a label, nothing is shown."""
    if label is None:
        yield from items
    else:
        show = _with_bar if Console(stderr=True).is_interactive else _with_lines
        yield from (_in_cell if in_notebook() else show)(items, label, done, total)


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


def _in_cell(items: Iterable[Item], label: str, done: int, total: int) -> Iterator[Item]:
    """Plain HTML, since widgets need packages of their own."""
    from IPython.display import HTML, display

    def bar(count: int) -> HTML:
        element = f'<progress value="{count}" max="{total}"></progress>'
        return HTML(f"{escape(label)} {element} {count}/{total} episodes")

    handle, shown_s = display(bar(done), display_id=True), time.monotonic()
    for count, item in enumerate(items, done + 1):
        yield item
        if count == total or time.monotonic() - shown_s > 1 / _REFRESHES_HZ:
            shown_s = time.monotonic()
            handle.update(bar(count))


def _with_bar(items: Iterable[Item], label: str, done: int, total: int) -> Iterator[Item]:
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("episodes"),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        refresh_per_second=_REFRESHES_HZ,
        redirect_stdout=False,
        transient=True,
    ) as bar:
        task = bar.add_task(label, total=total, completed=done)
        for item in items:
            yield item
            bar.advance(task)


def _with_lines(items: Iterable[Item], label: str, done: int, total: int) -> Iterator[Item]:
    logged_s = time.monotonic()
    for count, item in enumerate(items, done + 1):
        yield item
        if count == total or time.monotonic() - logged_s > _LOG_INTERVAL_S:
            logged_s = time.monotonic()
            print(f"{label}: {count}/{total} episodes", file=sys.stderr)
