"""The figures of an evaluation and of a sweep. Call them inside `figure_style`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from ..escaping import printable, settings_text, value_text
from ..evaluation.statistics import Estimate
from ..results.result import Result
from .style import Style, distinct_styles

PANEL_INCHES = (4.6, 3.2)  # narrow enough to be read on a phone
_LONGEST_LABEL = 26
_LEAST_TIME_S = 1e-7  # a coarse clock may read 0
_MOST_PANELS = 12
_PLAIN = "{x:g}"
_UNITS = {"hz": "Hz", "bits": "bit", "bps": "bit/s", "w": "W", "s": "s", "m": "m"}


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
    axes.set_yscale("symlog", linthresh=1)
    axes.axhline(0, color="black", linewidth=0.8)
    for (name, style), time_s in zip(styles.items(), times_s, strict=True):
        _plot_estimates(axes, [time_s], [result.gap(name)], 100, style, markersize=7)
    low, high = axes.get_ylim()
    axes.set_ylim(min(1.3 * low, -0.2), max(1.3 * high, 1.2))
    axes.xaxis.set_major_formatter(EngFormatter("s"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(_PLAIN)
    axes.set(xlabel="Time per decision", ylabel="Gap (%)")
    return figure


def sweep_panels(results: Sequence[Result], x_fields: Sequence[str]) -> dict[str, list[Result]]:
    """The results that differ only in `x_fields`, under a title; the first few such groups."""
    panels: dict[str, list[Result]] = {}
    for result in results:
        others = {name: value for name, value in result.point.items() if name not in x_fields}
        panels.setdefault(settings_text(others), []).append(result)
    return dict(list(panels.items())[:_MOST_PANELS])


def sweep_figure(
    panels: Mapping[str, Sequence[Result]], x_fields: Sequence[str], keys: Sequence[str]
) -> Figure:
    """The measures `keys`, with intervals, against fields that move together."""
    everywhere = [result for panel in panels.values() for result in panel]
    styles = distinct_styles(name for result in everywhere for name in result)
    columns = len(keys) if len(panels) > 1 < len(keys) else None
    figure, all_axes = figure_with_legend(styles, len(panels) * len(keys), columns=columns)
    for number, key in enumerate(keys):
        measure, own_axes = everywhere[0].scoring.measures[key], all_axes[number :: len(keys)]
        label = f"{measure.title} ({measure.unit})" if measure.unit else measure.title
        for axes in own_axes[1:]:
            axes.sharey(own_axes[0])
        for axes, (title, results) in zip(own_axes, panels.items(), strict=True):
            _plot_sweep(axes, results, x_fields, key, styles)
            axes.set_title(title, fontsize="medium")
            axes.set(xlabel=" and ".join(x_fields), ylabel=label)
        means = [result[name][key] for result in everywhere for name in result]
        log_scale(own_axes[0], [measure.scale * mean for mean in means if mean is not None])
    return figure


def _plot_sweep(
    axes: Axes,
    results: Sequence[Result],
    x_fields: Sequence[str],
    key: str,
    styles: Mapping[str, Style],
) -> None:
    values = [result.point[x_fields[0]] for result in results]
    is_numeric = all(isinstance(value, int | float) for value in values)
    xs = _numeric_axis(axes, values, x_fields) if is_numeric else _named_axis(axes, values)
    order, scale = np.argsort(xs), results[0].scoring.measures[key].scale
    for number, (name, style) in enumerate(styles.items()):
        # Without lines between them, marks that lie on each other could not be told apart.
        aside = 0 if is_numeric else 0.6 * ((number + 0.5) / len(styles) - 0.5)
        missing = Estimate(math.nan, math.nan, math.nan)
        means = [results[i].mean(name, key) if name in results[i] else missing for i in order]
        line = "-" if is_numeric else "none"
        _plot_estimates(axes, np.take(xs, order) + aside, means, scale, style, linestyle=line)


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
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(_PLAIN)
        axes.yaxis.set_minor_formatter(NullFormatter())


def _numeric_axis(axes: Axes, values: list[float], fields: Sequence[str]) -> list[float]:
    if min(values) > 0 and max(values) >= 20 * min(values):
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.locator_params("x", nbins=5, integer=all(isinstance(x, int) for x in values))
    unit = "" if "_per_" in fields[0] else _UNITS.get(fields[0].rpartition("_")[2], "")
    axes.xaxis.set_major_formatter(EngFormatter(unit) if unit else _PLAIN)
    return values


def _named_axis(axes: Axes, values: list[Any]) -> list[float]:
    labels = [label_of(value_text(value)) for value in values]
    tilt: dict[str, Any] = {"rotation": 25, "ha": "right"} if len("".join(labels)) > 36 else {}
    axes.set_xticks(range(len(values)), labels, **tilt)
    axes.set_xlim(-0.5, len(values) - 0.5)
    return list(range(len(values)))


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
    legend_columns = min(len(labels), columns * max(1, 66 // (max(map(len, labels)) + 7)))
    legend_inches = 0.1 + 0.21 * math.ceil(len(labels) / legend_columns)
    figure = Figure((PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows + legend_inches))
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(panels)]
    keys = [Line2D([], [], linestyle=linestyle, **style._asdict()) for style in styles.values()]
    layout: dict[str, Any] = {"fontsize": 9, "columnspacing": 1.2, "handlelength": 1.6}
    figure.legend(keys, labels, loc="outside lower center", ncols=legend_columns, **layout)
    return figure, axes


def label_of(name: str) -> str:
    """The end of a path or of a list of options tells more than its start."""
    label = printable(name)
    return label if len(label) <= _LONGEST_LABEL else f"…{label[1 - _LONGEST_LABEL :]}"
