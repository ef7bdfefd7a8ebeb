"""SUMO's floating car data or full output as XML, parsed as a stream."""

import re
from collections.abc import Iterator
from itertools import chain, repeat
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

import numpy as np

from ...errors import InputError
from .cells import Batch
from .formats import recognise

# For each root that is a trace: the tag of a time step, and the attribute that holds its time.
_STEPS = {
    "fcd-export": ("timestep", "time"),
    "emission-export": ("timestep", "time"),
    "full-export": ("data", "timestep"),
}
_ROOT = re.compile("|".join(f"<{tag}" for tag in _STEPS))
_REQUIRED = ("time", "id", "x", "y")
_ATTRIBUTES = (*_REQUIRED, "angle", "speed", "length", "width")
_LAYOUT = recognise(_ATTRIBUTES, "FCD")
_OTHER_SUMO_FILES = {
    "net": "network",
    "routes": "route",
    "additional": "additional",
    "configuration": "configuration",
    "sumoConfiguration": "configuration",
    "tripinfos": "trip information",
    "netstate": "network state",
}
# A line as SUMO writes it. Matching these is much faster than a call from expat for each.
_USUAL_LINE = re.compile(
    r"""\n[ \t]*+<vehicle\ id="([^"<&\t\n]*+)"\ x="([-.\d]++)"\ y="([-.\d]++)"
    (?:\ z="[-.\d]++")?+ (?:\ angle="([-.\d]++)")?+
    (?:\ type="[^"<&\n]*+")?+ (?:\ speed="([-.\d]++)")?+
    (?:\ (?!(?:id|x|y|angle|speed|length|width)=)\w++="[^"<&\n]*+")*+ />(?=\n)""",
    re.VERBOSE | re.ASCII,
)
_USUAL_ATTRIBUTES = ("id", "x", "y", "angle", "speed")


def xml_batches(path: Path, blocks: Iterator[str]) -> Iterator[Batch]:
    """The vehicles of an FCD file, a batch for each block of its text."""
    head = next(blocks)
    # XML allows nothing before its declaration, but pasted files often start with blank lines.
    parser = _Parser(path, skipped_lines=head[: head.index("<")].count("\n"))
    for block in chain([head.lstrip()], blocks, [""]):
        lines, cells = parser.read(block.replace("\N{NO-BREAK SPACE}", " "))
        if len(lines):
            yield Batch(path, _LAYOUT, lines, cells, in_time_order=True)


class _Parser:
    """Makes a row of each <vehicle>, and a row with no id of each <timestep>.

    The usual lines are lifted out of a block, and expat parses and checks all that remains.
    """

    def __init__(self, path: Path, skipped_lines: int) -> None:
        self._path = path
        self._skipped_lines = skipped_lines
        self._next_line = 1
        self._root = "fcd-export"
        self._time = ""
        self._rows: list[dict[str, str]] = []
        self._row_lines: list[int] = []
        self._is_in_root = self._body_has_comments = False
        self._last_char = ""
        self._expat = expat.ParserCreate()
        self._expat.StartDoctypeDeclHandler = self._on_doctype
        self._expat.StartElementHandler = self._on_root

    def read(self, block: str) -> tuple[np.ndarray, dict[str, list[str]]]:
        """The lines and cells of the rows in the next block. An empty block ends the file."""
        parts = _USUAL_LINE.split(block) if self._may_lift_from(block) else [block]
        stride = 1 + len(_USUAL_ATTRIBUTES)
        remainder = parts[::stride]
        newlines = np.fromiter(map(str.count, remainder, repeat("\n")), int)
        lifted_lines = self._next_line + np.cumsum(newlines[:-1] + 1)
        self._next_line += newlines.sum() + len(lifted_lines)

        times = [self._time]
        rows, row_lines = self._parse("\n".join(remainder), is_last=not block)
        times += [row["time"] for row in rows]
        lifted = {name: parts[i::stride] for i, name in enumerate(_USUAL_ATTRIBUTES, start=1)}
        # A lifted vehicle has the time of the nearest row above it.
        lifted["time"] = np.array(times, object)[np.searchsorted(row_lines, lifted_lines)].tolist()

        cells = {}
        for name in _ATTRIBUTES:
            column = lifted.get(name, [""] * len(lifted_lines)) + [row.get(name) for row in rows]
            if name in _REQUIRED or any(column):
                cells["heading" if name == "angle" else name] = [cell or "" for cell in column]
        return np.append(lifted_lines, row_lines).astype(int) + self._skipped_lines, cells

    def _may_lift_from(self, block: str) -> bool:
        """Only expat knows what is commented out, so it reads all from the first comment on."""
        body = self._last_char + block if self._is_in_root else "".join(_ROOT.split(block, 1)[1:])
        self._last_char = block[-1:]
        self._body_has_comments |= "<!" in body or "<?" in body
        return self._is_in_root and not self._body_has_comments

    def _parse(self, text: str, is_last: bool) -> tuple[list[dict[str, str]], list[int]]:
        self._rows, self._row_lines = [], []
        try:
            self._expat.Parse(text, is_last)
        except expat.ExpatError as error:
            if is_last:
                root, step = self._root, _STEPS[self._root][0]
                self._fail(
                    f"the file is truncated: it ends before </{root}>. Let SUMO finish, or "
                    f"cut the file after its last </{step}> and add </{root}>"
                )
            self._fail(f"broken XML ({expat.ErrorString(error.code)}); repair or export it again")
        return self._rows, self._row_lines

    def _on_doctype(self, *_: object) -> None:
        # Entities can only be declared here, so refusing it means that none is ever expanded.
        self._fail("XML entities are not expanded, and SUMO writes none; remove the <!DOCTYPE>")

    def _on_root(self, tag: str, _: dict[str, str]) -> None:
        if tag not in _STEPS:
            kind = f"a SUMO {_OTHER_SUMO_FILES[tag]} file" if tag in _OTHER_SUMO_FILES else "XML"
            self._fail(
                f"this is {kind} (<{tag}>), not a trace (<fcd-export>). Record one with "
                "sumo -c your.sumocfg --fcd-output trace.xml"
            )
        self._root, self._is_in_root = tag, True
        self._expat.StartElementHandler = self._on_element

    def _on_element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "vehicle":
            attributes["time"] = self._time
        elif tag == _STEPS[self._root][0]:
            self._time = attributes.get(_STEPS[self._root][1], "")
            attributes = {"time": self._time}
        else:
            return
        self._rows.append(attributes)
        self._row_lines.append(self._expat.CurrentLineNumber)

    def _fail(self, problem: str) -> NoReturn:
        line = self._expat.CurrentLineNumber + self._skipped_lines
        raise InputError(f"{self._path}, line {line}: {problem}.") from None
