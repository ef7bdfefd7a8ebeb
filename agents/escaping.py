"""Users' text, made safe for a terminal, a page or a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def printable(text: object) -> str:
    """`text` on one line, with control characters written as escapes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def csv_cell(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """A CSV file. Numbers keep every digit, and None is an empty cell."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([csv_cell(c) if isinstance(c, str) else c for c in row] for row in rows)
    return buffer.getvalue()


def value_text(value: Any) -> str:
    """A scenario's value as it would be typed after `--set name=`."""
    if isinstance(value, tuple | list):
        return ",".join(map(value_text, value))
    if isinstance(value, float):
        short = f"{value:g}".replace("e+0", "e").replace("e+", "e")
        return short if float(short) == value else repr(value)
    return printable(value)


def settings_text(settings: Mapping[str, Any]) -> str:
    """`cpu_hz=1e9 weather=rain`."""
    return " ".join(f"{name}={value_text(value)}" for name, value in settings.items())
