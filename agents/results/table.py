"""The cells of the table of results, the same in the terminal, the report and Python."""

from collections.abc import Mapping
from typing import Any

from ..escaping import printable

HEADER = ("Policy", "Mean TPD ms", "Gap %", "95 % interval", "Worst TPD ms", "Missed %", "Decision")
_UNKNOWN = "n/a"


def table_rows(policies: Mapping[str, Mapping[str, Any]]) -> list[tuple[str, ...]]:
    """A row under `HEADER` for each policy, the best first."""
    ranked = sorted(policies.items(), key=lambda item: item[1]["mean_tpd_s"] or 0)
    return [
        (
            printable(name),
            _fixed(figures["mean_tpd_s"], 1e3),
            _fixed(figures["gap"], 100),
            " to ".join(_fixed(end, 100) for end in figures["gap_ci95"] or [None]),
            _fixed(figures["worst_tpd_s"], 1e3),
            _fixed(figures["deadline_miss_rate"], 100),
            duration_text(figures["decision_time_s"]),
        )
        for name, figures in ranked
    ]


def plain_table(policies: Mapping[str, Mapping[str, Any]]) -> str:
    """The table as aligned text."""
    rows = [HEADER, *table_rows(policies)]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
    )


def duration_text(time_s: float | None) -> str:
    """Three digits and the unit that suits them."""
    if time_s is None:
        return _UNKNOWN
    for unit, scale in (("µs", 1e6), ("ms", 1e3)):
        if time_s * scale < 999.5:
            return f"{time_s * scale:.3g} {unit}"
    return f"{time_s:.3g} s"


def _fixed(value: float | None, scale: float) -> str:
    return _UNKNOWN if value is None else f"{value * scale:z.2f}"
