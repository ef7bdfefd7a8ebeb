"""report.html, for an evaluation and for a sweep."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl

from ..escaping import printable, value_text
from ..record import records
from ..results.result import Result, Results
from ..results.words import quantity, settings_words
from . import page
from .figures import (
    Drawn,
    by_policy,
    gap_against_time,
    measure_of,
    sweep_figure,
    sweep_panels,
    swept_keys,
)
from .learning_curve import learning_curves
from .style import figure_style, render


def evaluation_figures(result: Result, trade_off: Sequence[Result] = ()) -> list[Drawn]:
    """The environment's own figures, and those that every evaluation has."""
    if not result.has_tasks:
        return []
    with page_style():
        own = _own_figures(result)
        drawn = list(own.of_evaluation(result, trade_off)) if own else []
        if result.scoring.reference:
            caption = "Gap against decision time, with 95 % intervals."
            drawn.append(Drawn("gap_against_time", gap_against_time(result), caption))
        for key in result.scoring.own_figures if own else result.scoring.swept:
            caption = f"{measure_of(result, key).title}, with 95 % intervals."
            drawn.append(Drawn(f"mean_{key}", by_policy(result, key), caption))
        if result.learning_curves:
            caption = "Learning curves. A line is the mean of a method's runs, a band their range."
            drawn.append(Drawn("learning_curves", learning_curves(result), caption))
    return drawn


def sweep_figures(results: Sequence[Result], x_fields: Sequence[str]) -> list[Drawn]:
    """Each measure against `x_fields`, and the environment's own figures, for each panel."""
    drawn, panels = [], sweep_panels(results, x_fields)
    against = "against " + " and ".join(quantity(name).in_sentence for name in x_fields)
    with page_style():
        for number, (title, panel) in enumerate(panels.items(), 1):
            own = []
            for key in swept_keys(panel[0]) if any(result.slots for result in panel) else ():
                caption = f"{measure_of(panel[0], key).title} {against}, with 95 % intervals."
                figure = sweep_figure({title: panel}, x_fields, [key])
                own.append(Drawn(key, figure, caption))
            module = _own_figures(panel[0])
            for one in module.of_sweep(panel, x_fields) if module else ():
                one.figure.axes[0].set_title(title.replace("; ", "\n"), fontsize="medium")
                own.append(one)
            suffix = f"-{number}" if len(panels) > 1 else ""
            drawn += [one._replace(stem=one.stem + suffix) for one in own]
    return drawn


def evaluation_report(result: Result, drawn: Sequence[Drawn], command: str) -> str:
    """The page of one evaluation."""
    parts = [page.element("p", result.sample_note, "note"), page.element("h2", "Results")]
    parts += [*_scores(result), _reading_note(result)]
    parts += [page.element("h2", "Figures"), _images(drawn)] if drawn else []
    parts += provenance(result, result.scenario, command)
    return page.page("vfc-gym evaluation", parts)


def sweep_report(
    results: Sequence[Result], x_fields: Sequence[str], drawn: Sequence[Drawn], command: str
) -> str:
    """The page of a sweep: its curves, then the table at each point."""
    first, panels = results[0], sweep_panels(results, x_fields)
    sweep, parts = Results(results), [page.element("p", first.sample_note, "note")]
    parts += [page.element("p", sweep.moved_note, "caution")] if sweep.moved_note else []
    parts += [page.table(*sweep.table), page.element("p", sweep.table_note, "note"), _images(drawn)]
    if sum(map(len, panels.values())) < len(results):
        note = f"Only the first {len(panels)} panels are drawn; the tables have every point."
        parts.append(page.element("p", note, "note"))
    parts += [page.element("h2", "Results"), _reading_note(first)]
    for result in results:
        parts += [page.element("h3", settings_words(result.point | result.moved)), *_scores(result)]
        if result.gap_reference != first.gap_reference:
            parts.append(page.element("p", result.gap_reference, "note"))
    parts += provenance(first, first.scenario | dict.fromkeys(first.point, "swept"), command)
    return page.page("vfc-gym sweep", parts)


def provenance(result: Result, scenario: Mapping[str, Any], command: str) -> list[str]:
    """The closing sections of a page: the scenario, and how to get the same numbers again."""
    differing = result.changed | result.point
    fields = {name: value_text(v) for name, v in scenario.items() if name != "format_version"}
    changed = {name: text for name, text in fields.items() if name in differing}
    return [
        page.element("h2", "Scenario"),
        page.element("p", f"The default scenario{', except for:' if changed else '.'}"),
        page.definitions(changed),
        page.folded("Every field", page.definitions(fields)),
        page.element("h2", "To repeat this"),
        page.element("pre", printable(command)),
        page.folded("Versions", page.definitions(result.versions)),
    ]


def _scores(result: Result) -> list[str]:
    return [
        *(page.element("p", printable(failure), "failure") for failure in result.failures),
        page.table(*result.table),
        *(page.element("p", line, "note") for line in result.caveats),
    ]


def _reading_note(result: Result) -> str:
    runs = " and runs" * any(figures["runs"] > 1 for figures in result.policies.values())
    rest = f"Decision is the time that one decision takes. Intervals are over episodes{runs}."
    return page.element("p", f"{result.gap_reference} {result.scoring.columns_note} {rest}", "note")


def _images(drawn: Sequence[Drawn]) -> str:
    with page_style():
        return page.figures((render(one.figure, "svg"), one.caption) for one in drawn)


def _own_figures(result: Result) -> Any:
    """The module that draws them. A user's environment has none."""
    record = records().get(result.env)
    return record and (record.extends or record).module("figures")


@contextmanager
def page_style() -> Iterator[None]:
    """The browser draws the text, so a name in any script is legible."""
    with figure_style(), mpl.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield
