"""report.html, for an evaluation and for a sweep."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl

from vfc_gym import Scenario
from vfc_gym.scenario import scenario_to_dict

from ..escaping import printable, settings_text, value_text
from ..results.result import Result
from ..results.table import HEADER, table_rows
from . import page
from .figures import delay_distribution, gap_against_time, sweep_figure, sweep_panels
from .notes import caveats, has_tasks, sample_note
from .style import figure_style, render

_COLUMNS_NOTE = (
    "TPD is the task processing delay. Worst TPD is the mean of each slot's slowest task, Missed "
    "the share of tasks past the deadline, and Decision the time that one decision takes. "
    "Intervals are over episodes."
)


def evaluation_report(result: Result, command: str) -> str:
    """The page of one evaluation."""
    parts = [page.element("p", sample_note(result), "note"), page.element("h2", "Results")]
    parts += [*_scores(result), _reading_note(result)]
    if has_tasks(result):
        with _page_style():
            delays = render(delay_distribution(result), "svg")
            gaps = render(gap_against_time(result), "svg")
        captioned = [
            (delays, "The distribution of task delays. Further left is better."),
            (gaps, "Gap against decision time. The gap's scale is logarithmic beyond 1 %."),
        ]
        parts += [page.element("h2", "Delays and decision time"), page.figures(captioned)]
    parts += provenance(result.scenario, command, result.versions)
    return page.page("vfc-gym evaluation", parts)


def sweep_report(
    results: Sequence[Result], x_fields: Sequence[str], names: Sequence[str], command: str
) -> str:
    """The page of a sweep: its curves, then the table at each point."""
    first = results[0]
    parts = [page.element("p", sample_note(first), "note")]
    if names:
        caption = f"Mean TPD against {' and '.join(x_fields)}, with 95 % intervals."
        panels = sweep_panels(results, x_fields)
        with _page_style():
            captioned = [
                (render(sweep_figure({title: panel}, x_fields, names), "svg"), caption)
                for title, panel in panels.items()
            ]
        parts.append(page.figures(captioned))
        if sum(map(len, panels.values())) < len(results):
            note = f"Only the first {len(panels)} panels are drawn; the tables have every point."
            parts.append(page.element("p", note, "note"))
    parts += [page.element("h2", "Results"), _reading_note(first)]
    for result in results:
        parts += [page.element("h3", settings_text(result.point)), *_scores(result)]
    swept = dict.fromkeys(first.point, "swept")
    parts += provenance(first.scenario | swept, command, first.versions)
    return page.page("vfc-gym sweep", parts)


def provenance(scenario: Mapping[str, Any], command: str, versions: Mapping[str, str]) -> list[str]:
    """The closing sections of a page: the scenario, and how to get the same numbers again."""
    default = scenario_to_dict(Scenario())
    fields = {name: value_text(v) for name, v in scenario.items() if name != "format_version"}
    changed = {name: text for name, text in fields.items() if scenario[name] != default.get(name)}
    return [
        page.element("h2", "Scenario"),
        page.element("p", f"The default scenario{', except for:' if changed else '.'}"),
        page.definitions(changed),
        page.folded("Every field", page.definitions(fields)),
        page.element("h2", "To repeat this"),
        page.element("pre", printable(command)),
        page.folded("Versions", page.definitions(versions)),
    ]


def _scores(result: Result) -> list[str]:
    return [
        *(page.element("p", printable(failure), "failure") for failure in result.failures),
        page.table(HEADER, table_rows(result.policies)),
        *(page.element("p", line, "note") for line in caveats(result)),
    ]


def _reading_note(result: Result) -> str:
    return page.element("p", f"{result.gap_reference} {_COLUMNS_NOTE}", "note")


@contextmanager
def _page_style() -> Iterator[None]:
    """The browser draws the text, so a name in any script is legible."""
    with figure_style(), mpl.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield
