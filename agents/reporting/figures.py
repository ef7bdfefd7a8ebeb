"""The figures of an evaluation and of a sweep. Call them inside `figure_style`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from ..escaping import printable
from ..evaluation.statistics import Estimate
from ..results.result import Result
from ..results.table import GAP
from ..results.words import quantity, settings_words
from ..scoring import Measure
from .style import Style, distinct_styles

PANEL_INCHES = (4.6, 3.2)  # narrow enough to be read on a phone
_LONGEST_LABEL = 26
_LEAST_TIME_S = 1e-7  # a coarse clock may read 0
_MOST_PANELS = 12
_PLAIN = "{x:g}"
_REFERENCE = Style("#000000", "")


class Drawn(NamedTuple):
    """A figure of a report, with the stem of its file."""

    stem: str
    figure: Figure
    caption: str


def gap_against_time(result: Result) -> Figure:
    """What each policy gives up, against the time that it takes to decide."""
    styles = distinct_styles(result.slots)
    figure, [axes] = figure_with_legend(styles, linestyle="none")
    # Set by hand, as Matplotlib cannot scale a logarithmic axis to a single point.
    times_s = [max(result[name]["decision_time_s"], _LEAST_TIME_S) for name in styles]
    axes.set(xscale="log", xlim=(min(times_s) / 4, max(times_s) * 4))
    for (name, style), time_s in zip(styles.items(), times_s, strict=True):
        _plot_estimates(axes, [time_s], [result.gap(name)], 100, style, markersize=7)
    _gap_scale(axes, [result.gap(name) for name in styles])
    axes.xaxis.set_major_formatter(EngFormatter("s"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="Time per decision", ylabel=GAP.label)
    return figure


def by_policy(result: Result, key: str) -> Figure:
    """A measure with its interval, in a row for each policy."""
    measure, styles = result.scoring.measures[key], distinct_styles(result)
    figure = Figure((PANEL_INCHES[0], 1 + 0.25 * len(styles)))
    axes = figure.subplots()
    for row, (name, style) in enumerate(styles.items()):
        value, low, high = measure.scale * np.array(result.mean(name, key))
        axes.errorbar(value, row, xerr=[[value - low], [high - value]], **style._asdict())
    axes.set_yticks(range(len(styles)), map(label_of, styles))
    axes.set(xlabel=measure.label, ylim=(len(styles) - 0.5, -0.5))
    return figure


def swept_keys(result: Result) -> list[str]:
    """What a sweep draws: the cost, the gap if there is one, and the other measures."""
    cost, *others = result.scoring.swept
    return [cost, *["gap"] * bool(result.scoring.reference), *others]


def measure_of(result: Result, key: str) -> Measure:
    """The measure of one of `swept_keys`."""
    return GAP if key == "gap" else result.scoring.measures[key]


def sweep_panels(results: Sequence[Result], x_fields: Sequence[str]) -> dict[str, list[Result]]:
    """The results that differ only in `x_fields`, under a title; the first few such groups."""
    panels: dict[str, list[Result]] = {}
    for result in results:
        others = {name: value for name, value in result.point.items() if name not in x_fields}
        panels.setdefault(settings_words(others), []).append(result)
    return dict(list(panels.items())[:_MOST_PANELS])


def sweep_figure(
    panels: Mapping[str, Sequence[Result]], x_fields: Sequence[str], keys: Sequence[str]
) -> Figure:
    """The measures `keys`, with intervals, against fields that move together.

    The reference is drawn with the cost.
    """
    everywhere = [result for panel in panels.values() for result in panel]
    styles = distinct_styles(name for result in everywhere for name in result)
    scoring, entries = everywhere[0].scoring, dict(styles)
    if scoring.reference and scoring.cost in keys:
        is_bound = all(scoring.is_bound(result.scenario) for result in everywhere)
        label = "lower bound" if is_bound else "reference"
        entries[f"the {label}" if label in styles else label] = _REFERENCE
    columns = len(keys) if len(panels) > 1 < len(keys) else None
    figure, all_axes = figure_with_legend(entries, len(panels) * len(keys), columns=columns)
    for number, key in enumerate(keys):
        measure, own_axes = measure_of(everywhere[0], key), all_axes[number :: len(keys)]
        for axes in own_axes[1:]:
            axes.sharey(own_axes[0])
        for axes, (title, results) in zip(own_axes, panels.items(), strict=True):
            _plot_sweep(axes, results, x_fields, key, styles)
            axes.set_title(title.replace("; ", "\n"), fontsize="medium")
            axes.set_ylabel(measure.label)
        estimates = [_estimate(result, name, key) for result in everywhere for name in result]
        means = [estimate.value for estimate in estimates]
        means += [result.reference_cost for result in everywhere if key == scoring.cost]
        if key == "gap":
            _gap_scale(own_axes[0], estimates)
        elif measure.unit != "%":
            log_scale(own_axes[0], [measure.scale * mean for mean in means if not math.isnan(mean)])
    return figure


def _estimate(result: Result, name: str, key: str) -> Estimate:
    if name not in result:
        return Estimate(math.nan, math.nan, math.nan)
    return result.gap(name) if key == "gap" else result.mean(name, key)


def _plot_sweep(
    axes: Axes,
    results: Sequence[Result],
    x_fields: Sequence[str],
    key: str,
    styles: Mapping[str, Style],
) -> None:
    values = [result.point[x_fields[0]] for result in results]
    is_numeric = all(isinstance(value, int | float) for value in values)
    xs = np.array(values if is_numeric else range(len(values)), float)
    _label_x(axes, values, x_fields, is_numeric)
    # A figure may be read without its report, so it says itself what else changes along x.
    if moved := [n for n in results[0].moved if len({r.moved.get(n) for r in results}) > 1]:
        also = " and ".join(quantity(name).in_sentence for name in moved)
        axes.set_xlabel(f"{axes.get_xlabel()}\n(moves {also})")
    xs, results = np.sort(xs), [results[i] for i in np.argsort(xs)]
    scoring, scale = results[0].scoring, measure_of(results[0], key).scale
    for number, (name, style) in enumerate(styles.items()):
        # Without lines between them, marks that lie on each other could not be told apart.
        aside = 0 if is_numeric else 0.6 * ((number + 0.5) / len(styles) - 0.5)
        means = [_estimate(result, name, key) for result in results]
        line = "-" if is_numeric else "none"
        _plot_estimates(axes, xs + aside, means, scale, style, linestyle=line)
    if key == scoring.cost and scoring.reference:
        costs = [scale * result.reference_cost for result in results]
        if is_numeric and len(xs) > 1:
            axes.plot(xs, costs, "--", **_REFERENCE._asdict(), zorder=3)
        else:
            axes.hlines(costs, xs - 0.4, xs + 0.4, _REFERENCE.color, "dashed")


def stacked_bars(
    names: Sequence[str], parts: Mapping[tuple[str, str], Sequence[float]], xlabel: str
) -> Figure:
    """A bar for each policy, the first on top. Each of its parts has a label and a colour."""
    figure = Figure((PANEL_INCHES[0], 1.3 + 0.25 * len(names)))
    axes, ends, places = figure.subplots(), np.zeros(len(names)), -np.arange(len(names))
    for (label, color), lengths in parts.items():
        axes.barh(places, lengths, left=ends, label=label, color=color)
        ends = ends + lengths
    axes.set_yticks(places, map(label_of, names))
    axes.set(xlabel=xlabel, xlim=(0, 1.03 * ends.max()))
    axes.grid(False, axis="y")
    figure.legend(loc="outside lower center", ncols=len(parts), fontsize=9, columnspacing=1)
    return figure


def log_scale(axes: Axes, values: Sequence[float]) -> None:
    """Make the y axis logarithmic if `values` are all positive and far apart."""
    if len(values) and 0 < 6 * min(values) < max(values):
        axes.set_yscale("log")
        axes.set_ylim(min(values) / 1.3, max(values) * 1.3)
        is_wide = max(values) > 300 * min(values)
        axes.yaxis.set_major_locator(LogLocator(subs=(1,) if is_wide else (1, 2, 5)))
        axes.yaxis.set_major_formatter(_PLAIN)
        axes.yaxis.set_minor_formatter(NullFormatter())


def _gap_scale(axes: Axes, gaps: Sequence[Estimate]) -> None:
    """Logarithmic beyond 1 % if gaps are far apart, so that the best policies can be told apart."""
    percents = [100 * abs(gap.value) for gap in gaps if not math.isnan(gap.value)]
    if percents and max(percents) > 10 * max(1, min(percents)):
        ends = [100 * end for gap in gaps for end in (gap.value, gap.high) if not math.isnan(end)]
        axes.set_yscale("symlog", linthresh=1, linscale=0.5)
        axes.set_ylim(min(1.5 * min(ends), -0.2), max(1.5 * max(ends), 1.2))
        axes.yaxis.set_major_formatter(_PLAIN)


def _label_x(axes: Axes, values: list[Any], fields: Sequence[str], is_numeric: bool) -> None:
    shown = [quantity(name, values) for name in fields]
    if len({one.size for one in shown}) > 1:  # they share the ticks, so none takes a prefix
        shown = [quantity(name) for name in fields]
    axes.set_xlabel(" and\n".join(one.label for one in shown))
    if not is_numeric:
        labels = [label_of(shown[0].text(value)) for value in values]
        tilt: dict[str, Any] = {"rotation": 25, "ha": "right"} if len("".join(labels)) > 36 else {}
        axes.set_xticks(range(len(values)), labels, **tilt)
        axes.set_xlim(-0.5, len(values) - 0.5)
        return
    if min(values) > 0 and max(values) >= 20 * min(values):
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.locator_params("x", nbins=5, integer=all(isinstance(x, int) for x in values))
    axes.xaxis.set_major_formatter(lambda x, _: f"{x / shown[0].size:g}")


def _plot_estimates(
    axes: Axes, xs: Any, estimates: Sequence[Estimate], scale: float, style: Style, **more: Any
) -> None:
    value, low, high = scale * np.array(estimates).T
    axes.errorbar(xs, value, np.array([value - low, high - value]), **style._asdict(), **more)


def figure_with_legend(
    styles: Mapping[str, Style],
    panels: int = 1,
    linestyle: Literal["-", "none"] = "-",
    columns: int | None = None,
) -> tuple[Figure, list[Axes]]:
    """Panels over one legend, with room for all its rows."""
    columns = columns or (min(3, panels) if panels != 4 else 2)
    rows = math.ceil(panels / columns)
    labels = [label_of(name) for name in styles]
    legend_rows = math.ceil(len(labels) / (columns * max(1, 66 // (max(map(len, labels)) + 7))))
    legend_columns, legend_inches = math.ceil(len(labels) / legend_rows), 0.1 + 0.21 * legend_rows
    figure = Figure((PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows + legend_inches))
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(panels)]
    keys = [
        Line2D([], [], linestyle="--" if style == _REFERENCE else linestyle, **style._asdict())
        for style in styles.values()
    ]
    layout: dict[str, Any] = {"fontsize": 9, "columnspacing": 1.2, "handlelength": 1.6}
    figure.legend(keys, labels, loc="outside lower center", ncols=legend_columns, **layout)
    return figure, axes


def label_of(name: str) -> str:
    """The end of a path or of a list of options tells more than its start."""
    label = printable(name)
    return label if len(label) <= _LONGEST_LABEL else f"…{label[1 - _LONGEST_LABEL :]}"
