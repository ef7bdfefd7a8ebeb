"""The table of results, the same in the terminal, the report, a notebook and a paper."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from vfc_gym.errors import unknown

from ..escaping import latex_text, markdown_text, printable
from ..policy import LEARNINGS
from ..scoring import Figures, Measure, Scoring
from .words import quantity

_UNKNOWN = "n/a"
GAP = Measure("gap", None, "Gap", "%", 100)


class Table(NamedTuple):
    """Cells as text. The first column names the rows."""

    header: tuple[str, ...]
    rows: list[tuple[str, ...]]

    def only(self, titles: Iterable[str]) -> "Table":
        """The names, and the columns whose titles begin like these."""
        places = [0]
        for title in titles:
            found = [i for i, own in enumerate(self.header) if own.startswith(title)]
            if not found:
                raise unknown("column", title, self.header)
            places += [found[0]] if found[0] else []
        header, *rows = (tuple(line[i] for i in places) for line in (self.header, *self.rows))
        return Table(header, rows)

    def plain(self) -> str:
        """As aligned text."""
        lines = [self.header, *self.rows]
        first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
        return "\n".join(
            "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in lines
        )

    def html(self, css_class: str = "numbers") -> str:
        """As a `table` element."""
        head = "".join(f"<th>{escape(title)}</th>" for title in self.header)
        body = "\n".join(
            f'<tr><th scope="row">{escape(name)}</th>'
            f"{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
            for name, *cells in self.rows
        )
        return (
            f'<table class="{css_class}">\n'
            f"<thead><tr>{head}</tr></thead>\n<tbody>\n{body}\n</tbody></table>"
        )

    def markdown(self) -> str:
        """As a table of GitHub's Markdown."""
        head, *body = (" | ".join(map(markdown_text, line)) for line in (self.header, *self.rows))
        rule = "|---|" + "--:|" * (len(self.header) - 1)
        return "\n".join([f"| {head} |", rule, *(f"| {line} |" for line in body)])

    def latex(self, notes: Iterable[str] = ()) -> str:
        """As a `tabular`, which needs only booktabs, after a comment for each of `notes`."""

        def line(name: str, *cells: str) -> str:
            signed = (re.sub(r"(?<!\w)-(?=\d)", "$-$", latex_text(cell)) for cell in cells)
            return " & ".join([latex_text(name), *signed]) + r" \\"

        begin = rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}"
        plain = (printable(note).replace("×", "x").encode("ascii", "replace") for note in notes)
        comments = (f"% {note.decode()}" for note in plain)
        head = [*comments, begin, r"\toprule", line(*self.header), r"\midrule"]
        body = [line(*row) for row in self.rows]
        return "\n".join([*head, *body, r"\bottomrule", r"\end{tabular}", ""])


def table_of(policies: Mapping[str, Figures], scoring: Scoring) -> Table:
    """A row for each policy, the best first."""
    ranked = dict(sorted(policies.items(), key=lambda item: item[1][scoring.cost] or 0))
    rows = list(ranked.values())

    def column(key: str, measure: Measure) -> tuple[str, list[str]]:
        title = f"{measure.title} {measure.unit}".strip()
        return title, [_cell(row[key], measure) for row in rows]

    measures = {**scoring.measures, **{measure.top: measure for measure in scoring.shown}}
    cost, *others = (column(key, measure) for key, measure in measures.items() if measure.title)
    # The interval is that of the gap, or where there is none, of the cost.
    key, measure = ("gap", GAP) if scoring.reference else (scoring.cost, measures[scoring.cost])
    intervals = [[_cell(end, measure) for end in row[interval_key(key)] or [None]] for row in rows]
    columns = [("Policy", [printable(name) for name in ranked])]
    if scoring.reference_policy:  # only there can a policy know more than the slot
        columns.append(("Sees", [row["sees"] or _UNKNOWN for row in rows]))
    if any(row["learning"] in LEARNINGS for row in rows):
        columns.append(("Learning", [row["learning"] or "none" for row in rows]))
    if any(row["runs"] > 1 for row in rows):
        columns.append(("Runs", [str(row["runs"]) for row in rows]))
    columns += [
        cost,
        *([column("gap", GAP)] if scoring.reference else []),
        ("95 % interval", [" to ".join(ends) for ends in intervals]),
        *others,
        ("Decision", [duration_text(row["decision_time_s"]) for row in rows]),
    ]
    header, cells = zip(*columns, strict=True)
    return Table(header, list(zip(*cells, strict=True)))


def sweep_table(
    points: Sequence[Mapping[str, Any]], costs: Sequence[Figures], scoring: Scoring
) -> Table:
    """A row for each point: its settings, then the cost of each policy."""
    columns = []
    for name in dict.fromkeys(name for point in points for name in point):
        shown = quantity(name, [point.get(name) for point in points])
        columns.append((shown.label, [shown.text(point.get(name, _UNKNOWN)) for point in points]))
    for name in dict.fromkeys(name for row in costs for name in row):
        cells = [_cell(row.get(name), scoring.measures[scoring.cost]) for row in costs]
        columns.append((printable(name), cells))
    header, by_column = zip(*columns, strict=True)
    return Table(header, list(zip(*by_column, strict=True)))


def interval_key(key: str) -> str:
    """Where summary.json has a figure's interval. The unit stays at the end."""
    return re.sub(r"(_[sj])?$", r"_ci95\1", key, count=1)


def _cell(value: float | None, measure: Measure) -> str:
    """A figure with no unit may be of any size, and so gets four significant digits."""
    if measure.unit or value is None:
        return fixed(value, measure.scale)
    return f"{value:z.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:z#.4g}"


def duration_text(time_s: float | None) -> str:
    """Three digits and the unit that suits them."""
    if time_s is None:
        return _UNKNOWN
    for unit, scale in (("µs", 1e6), ("ms", 1e3)):
        if time_s * scale < 999.5:
            return f"{time_s * scale:.3g} {unit}"
    return f"{time_s:.3g} s"


def fixed(value: float | None, scale: float) -> str:
    """`scale` × `value` with two decimals, or with three if it is not scaled."""
    return _UNKNOWN if value is None else f"{value * scale:z.{3 if scale == 1 else 2}f}"
