"""Users' text, made safe for a terminal, a shell, a page or a spreadsheet."""

import csv
import io
import re
import shlex
import sys
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "phi chi psi omega mu Delta Lambda times pm"
)
_LATEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\ they would be its arguments
    **{sign: f"${sign}$" for sign in "<>|"},
    **{
        s: f"$\\{name}$"
        for s, name in zip("αβγδεζηθικλμνξπρστφχψωµΔΛ×±", _GREEK.split(), strict=True)
    },
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "ß": r"\ss{}",
    "²": "$^2$",
    "³": "$^3$",
}
_LATEX_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True)
)


def printable(text: object) -> str:
    """`text` on one line, with control characters written as escapes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def counted(number: int, noun: str) -> str:
    """`1 slot`, `1,200 slots`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def latex_text(text: str) -> str:
    """`text` as plain pdfLaTeX prints it, in ASCII. A letter that it lacks shows as its code."""
    letters = "".join(map(_latex_letter, printable(text)))
    return re.sub(r"([-`'!?,])(?=[-`',])", r"\1{}", letters)  # no ligatures


def _latex_letter(letter: str) -> str:
    if letter in _LATEX or letter.isascii():
        return _LATEX.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and len(marks) == 1 and marks[0] in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[U+{ord(letter):04X}]}}"


def markdown_text(text: str) -> str:
    """`text` with a backslash before each sign that Markdown would take for markup."""
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable(text))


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


def command_line(words: Iterable[object]) -> str:
    """`words` as they are typed into this system's shell. Windows takes no single quotes."""
    quoted = _quoted_for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quoted(str(word)) for word in words)


def _quoted_for_windows(word: str) -> str:
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # A quote is doubled, and so are the backslashes before any quote, the closing one included.
    return '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", word) + '"'
