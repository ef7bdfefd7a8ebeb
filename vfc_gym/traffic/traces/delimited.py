"""Tables as text, under any separator, with whatever a spreadsheet puts around them."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, pairwise, repeat
from pathlib import Path

import numpy as np

from ...errors import InputError
from . import formats
from .cells import Batch, proven_decimal_marks

_HEADER_SEARCH_LINES = 100
_MAX_HEADER_CHARS = 10_000
_DECIMAL_MARK_SAMPLE = 200
_TOTALS = re.compile(r"\W*((?:grand )?totals?|sum|mean|average)\b(?![.-])", re.IGNORECASE)
_STARTS_LIKE_NGSIM = re.compile(r'\s*"?\d+"?\s*([,;\s])\s*"?\d')


def text_batches(path: Path, blocks: Iterator[str]) -> Iterator[Batch]:
    """The rows of a table, a batch for each block of its text."""
    head = next(blocks).split("\n")
    table, skipped = _find_table(path, head)
    first_line = skipped + 1
    for block, following in pairwise(chain(["\n".join(head[skipped:])], blocks, [""])):
        if batch := table.batch(block, first_line, is_last=not following):
            yield batch
        first_line += block.count("\n")


@dataclass
class _Table:
    path: Path
    layout: formats.Layout
    separator: str
    width: int
    decimal_marks: set[str] = field(default_factory=set)

    def batch(self, block: str, first_line: int, is_last: bool) -> Batch | None:
        lines = block.removesuffix("\n").split("\n")
        filler = f' \t\u00a0"{self.separator}'
        places = [i for i, line in enumerate(lines) if line.lstrip(filler)]
        if "#" in block:
            places = [i for i in places if lines[i][0] != "#" or not self._is_comment(lines[i])]
        total = _TOTALS.match(lines[places[-1]]) if is_last and places else None
        if total and block.count(total[1]) == 1:  # Not a vehicle of that name.
            places.pop()
        if not places:
            return None
        line_numbers = np.array(places) + first_line
        cells = self._cells([lines[i] for i in places], line_numbers)
        batch = Batch(self.path, self.layout, line_numbers, cells, self._decimal_mark(cells))
        is_open_ended = not block.endswith("\n") and places[-1] == len(lines) - 1
        return replace(batch, note=self._cut_cell(batch)) if is_open_ended else batch

    def _cells(self, lines: list[str], line_numbers: np.ndarray) -> dict[str, list[str]]:
        text, places = self.separator.join(lines), self.layout.places.items()
        separators = set(map(str.count, lines, repeat(self.separator)))
        if separators == {self.width - 1} and '"' not in text and self.separator != " ":
            cells = text.split(self.separator)  # Much faster than a list for each row.
            return {role: cells[i :: self.width] for role, i in places}
        rows = self._rows(lines, line_numbers)
        return {role: [row[i] for row in rows] for role, i in places}

    def _cut_cell(self, batch: Batch) -> str | None:
        """A warning if the file ends in a number with fewer decimals than all those above it."""
        for role, place in self.layout.places.items():
            if place == self.width - 1 and role not in formats.TEXT_ROLES:
                cells = batch.cells[role]
                *above, last = (len(c.strip().replace(",", ".").partition(".")[2]) for c in cells)
                if len(set(above)) == 1 and last < above[0]:
                    return (
                        f"{self.path}, line {batch.lines[-1]}: the file seems cut short within "
                        f"{self.layout.name(role)} = {cells[-1]!r}; copy or export it again."
                    )
        return None

    def _rows(self, lines: list[str], line_numbers: np.ndarray) -> list[list[str]]:
        rows = [_split(line, self.separator) for line in lines]
        for i in [i for i, row in enumerate(rows) if len(row) != self.width]:
            if self.separator == " " and lines[i].count(" ") + 1 == self.width:
                rows[i] = lines[i].split(" ")  # Not aligned columns, but empty cells.
            elif len(rows[i]) < self.width or "".join(rows[i][self.width :]).strip():
                raise self._misshapen(lines[i], line_numbers[i], len(rows[i]))
        return rows

    def _is_comment(self, line: str) -> bool:
        """A row may start with '#' too: a spreadsheet's #N/A must not vanish."""
        return line.startswith("# ") or len(_split(line, self.separator)) < self.width

    def _misshapen(self, line: str, line_number: int, found: int) -> InputError:
        if line.count('"') % 2:
            cause = "A quote is left open: the row is truncated, or a cell has a line break"
        elif found < self.width:
            cause = "The row is truncated, or is not data; complete or remove it"
        else:
            cause = "Quote any cell that holds the separator, such as a decimal comma"
        return InputError(
            f"{self.path}, line {line_number}: expected {self.width} columns separated by "
            f"{self.separator!r}, found {found}. {cause}."
        )

    def _decimal_mark(self, cells: Mapping[str, Sequence[str]]) -> str | None:
        """The mark that the file has proven so far, else the one usual with its separator."""
        columns = [column for role, column in cells.items() if role not in formats.TEXT_ROLES]
        if "," not in self.decimal_marks and not any("," in "".join(each) for each in columns):
            return "."
        for column in columns:
            marked = (cell for cell in column if "," in cell or "." in cell)
            self.decimal_marks |= proven_decimal_marks(islice(marked, _DECIMAL_MARK_SAMPLE))
        if not self.decimal_marks:
            return {",": ".", ";": ","}.get(self.separator)
        return next(iter(self.decimal_marks)) if len(self.decimal_marks) == 1 else None


def _find_table(path: Path, lines: list[str]) -> tuple[_Table, int]:
    """The table that starts in `lines`, and how many of them come before its first row."""
    lines = [line[:_MAX_HEADER_CHARS] for line in lines[:_HEADER_SEARCH_LINES]]
    # The header is the line which, under some separator, has the most names that we know.
    known, index, separator = max(
        (
            (formats.count_known(_split(line, separator)), index, separator)
            for index, line in enumerate(lines)
            for separator in dict.fromkeys(",;\t|" + "".join(re.findall(r'[^\w"]', line)))
        ),
        key=lambda candidate: (candidate[0], candidate[2] != " ", candidate[1]),
    )
    if known < 3 and (found := _find_ngsim_text(path, lines)):
        return found
    if known < 2:
        raise InputError(
            f"{path} is not a trace: it has no header such as time,id,x,y, and it is not SUMO "
            "FCD (sumo --fcd-output), NGSIM's 18-column text or ns-2's. Add or rename the header."
        )
    header = _split(lines[index], separator)
    while not header[-1].strip():
        header.pop()
    layout = formats.recognise(header, f"{path}, line {index + 1}")
    below = next((i for i in range(index + 1, len(lines)) if lines[i].strip()), None)
    if below and not lines[below].startswith("#"):
        row = _split(lines[below], separator)
        if separator == " " and len(row) < len(header):  # The blank unit is that of the id.
            row.insert(layout.places["id"], "")
        if with_units := layout.with_units(row, f"{path}, line {below + 1}"):
            layout, index = with_units, below
    return _Table(path, layout, separator, len(header)), index + 1


def _find_ngsim_text(path: Path, lines: list[str]) -> tuple[_Table, int] | None:
    for index, line in enumerate(lines):
        if start := _STARTS_LIKE_NGSIM.match(line):
            separator = start[1].strip() or " "
            width = len(_split(line.rstrip(separator), separator))
            if width in formats.NGSIM_TEXT_WIDTHS:
                layout = formats.recognise(formats.NGSIM_TEXT_HEADER, str(path))
                # Starting at the first numeric line lets a damaged one be reported, not skipped.
                first = next(i for i in range(index + 1) if _STARTS_LIKE_NGSIM.match(lines[i]))
                return _Table(path, layout, separator, width), first
    return None


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
