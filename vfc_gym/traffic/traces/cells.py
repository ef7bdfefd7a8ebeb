"""Batches of cells as a file spells them, and the numbers that they stand for."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...text import TO_ASCII
from .formats import Layout

Cells = Mapping[str, Sequence[str] | np.ndarray]

_MISSING = {"", "-", "na", "n/a", "#n/a", "null", "none", "\\n"}
_TYPOGRAPHY = TO_ASCII | str.maketrans("’'", "  ")
# For each decimal mark, the numbers written with it; their thousands may be grouped.
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{grouping} ]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, grouping in (".,", ",.")
}
_CLOCK = re.compile(r"(?:(\d+)(?::| days?,? ))?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_UNIT_SAMPLE = 20
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d.,:]+)")
_DATE_AND_TIME = re.compile(r"(.+?),? +(\d+:.*)")
# Dates whose order is certain, unlike that of 01/02/2024.
_DATE_FORMATS = ("%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%b %d, %Y")


class _AmbiguousNumberError(ValueError):
    """A number such as 1,234 in a file that does not show which mark is its decimal one."""


@dataclass(frozen=True)
class Batch:
    """Consecutive rows of a file. A row with no id is a frame with no vehicle.

    Attributes:
        lines: The line of each row.
        cells: A column for each role: text, or an array where the file stores numbers.
        decimal_mark: "." or ","; None if the file leaves it in doubt.
        line_word: What messages call a line.
        in_time_order: Whether the format promises that no later row is earlier in time.
        is_fixed: Whether these rows are of a fixed node, whose position is no front bumper.
        note: A warning about these rows.
    """

    path: Path
    layout: Layout
    lines: np.ndarray
    cells: Cells
    decimal_mark: str | None = "."
    line_word: str = "line"
    in_time_order: bool = False
    is_fixed: bool = False
    note: str | None = None

    def numbers(self, role: str) -> np.ndarray:
        """A column as floats, with NaN for an empty cell. Times are in their column's unit."""
        cells = self.cells[role]
        if not isinstance(cells, np.ndarray):
            values = self._parse(role, cells)
        elif cells.dtype.kind == "m":
            values = cells / np.timedelta64(1, "s") / self.layout.scale(role)
        else:
            values = cells.astype(float)
        self.refuse(np.isinf(values), role, "is not finite; correct or remove the row")
        return values

    def names(self, role: str, tidy: Callable[[str], str] = str) -> list[str]:
        """A column of text, without padding and with accents in one form."""
        cells = self.cells[role]
        names = {c: tidy(unicodedata.normalize("NFC", c.strip("\0").strip())) for c in set(cells)}
        return list(map(names.__getitem__, cells))

    def in_si_units(self, role: str) -> np.ndarray:
        return self.numbers(role) * self.layout.scale(role)

    def refuse(self, is_bad: np.ndarray, role: str, problem: str) -> None:
        """Raise for the first row that `is_bad`, if there is one."""
        if is_bad.any():
            raise self._error(int(is_bad.argmax()), role, problem)

    def _parse(self, role: str, cells: Sequence[str]) -> np.ndarray:
        if self.decimal_mark == ".":
            try:
                filled = cells if all(cells) else [cell or "nan" for cell in cells]
                return np.fromiter(map(float, filled), float, len(cells))
            except ValueError:
                pass
        parse: Callable[[str], float] = partial(_number, decimal_mark=self.decimal_mark)
        if role == "time":
            parse = cache(partial(_time, number=parse, unit_s=self.layout.scale(role)))
        if any(map(_WITH_UNIT.fullmatch, cells[:_UNIT_SAMPLE])):
            cells = [self._without_unit(role, cell) for cell in cells]
        values: list[float] = []
        try:
            values.extend(map(parse, cells))
        except _AmbiguousNumberError:
            problem = "may have a decimal or a thousands mark; write all numbers like 1234.5"
        except ValueError:
            problem = "is not a number; write it like 1234.5"
            if role == "time":
                problem = "is not a time; write seconds, hh:mm:ss or an ISO 8601 date and time"
                if re.match(r"\s*\d\d?/\d\d?/", cells[len(values)]):
                    problem = "may have the day or the month first; write it like 2024-01-31"
        else:
            return np.array(values)
        raise self._error(len(values), role, problem)

    def _without_unit(self, role: str, cell: str) -> str:
        found = _WITH_UNIT.fullmatch(cell)
        return found[1] if found and self.layout.is_in(role, found[2]) else cell

    def _error(self, row: int, role: str, problem: str) -> InputError:
        cell = str(self.cells[role][row])[:40]
        return InputError(
            f"{self.path}, {self.line_word} {self.lines[row]}: "
            f"{self.layout.name(role)} = {cell!r} {problem}."
        )


def proven_decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove: '12,5' proves a comma, '1,234' nothing."""
    return {marks[0] for marks in map(_possible_marks, cells) if len(marks) == 1}


def _possible_marks(cell: str) -> list[str]:
    text = cell.translate(_TYPOGRAPHY).strip()
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]


def _number(cell: str, decimal_mark: str | None) -> float:
    # Nearly every cell is a plain number with the file's own mark.
    if decimal_mark and ("," if decimal_mark == "." else ".") not in cell:
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            pass
    text = cell.translate(_TYPOGRAPHY).strip()
    if text.lower() in _MISSING:
        return math.nan
    if negative := _NEGATIVE.fullmatch(text):  # As accounting formats write it.
        text = f"-{negative[1] or negative[2]}"
    readings = {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(mark, "."))
        for mark in _possible_marks(text)
    }
    if decimal_mark in readings:
        return readings[decimal_mark]
    if len(set(readings.values())) > 1:
        raise _AmbiguousNumberError(cell)
    return readings.popitem()[1] if readings else float(text)


def _time(cell: str, number: Callable[[str], float], unit_s: float) -> float:
    text = cell.translate(TO_ASCII)
    return _seconds(text) / unit_s if ":" in text else number(cell)


def _seconds(cell: str) -> float:
    """SUMO's [days:]hh:mm:ss, a duration as pandas writes it, or an ISO 8601 date and time."""
    if clock := _CLOCK.fullmatch(cell.strip()):
        days, hours, minutes, seconds = (
            float(part.replace(",", ".")) for part in clock.groups("0")
        )
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if parts := _DATE_AND_TIME.fullmatch(cell.strip()):
        for date_format in _DATE_FORMATS:
            with suppress(ValueError):
                cell = f"{datetime.strptime(parts[1], date_format).date()} {parts[2]}"
    moment = datetime.fromisoformat(cell.strip())
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
