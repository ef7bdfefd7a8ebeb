"""The figures of an evaluation and of a sweep. Call them inside `figure_style`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from ..escaping import printable, settings_text, value_text
from ..evaluation.statistics import Estimate
from ..results.result import Result
from .style import Style, distinct_styles

_PANEL_INCHES = (4.6, 3.2)  # narrow enough to be read on a phone
_CURVE_POINTS = 300
_WIDEST_SPREAD = 1.5
_LONGEST_LABEL = 26
_LEAST_TIME_S = 1e-7  # a coarse clock may read 0
_MOST_PANELS = 12
_PLAIN = "{x:g}"
_UNITS = {"hz": "Hz", "bits": "bit", "bps": "bit/s", "w": "W", "s": "s", "m": "m"}


def delay_distribution(result: Result) -> Figure:
    """Each policy's cumulative distribution of task delays, with the deadline."""
    styles = distinct_styles(result.slots)
    figure, [axes] = _figure(styles)
    shares = np.linspace(0, 1, _CURVE_POINTS)
    deadline_ms = 1e3 * result.scenario["slot_s"]
    for i, (name, delays_s) in enumerate(result.task_delays_s.items()):
        curve_ms = 1e3 * np.quantile(delays_s, shares, method="inverted_cdf")
        # Markers are staggered, as good policies have nearly the same curve.
        marks = (20 + 90 * i // len(styles), 90)
        axes.plot(curve_ms, 100 * shares, markevery=marks, lw=1.2, **styles[name]._asdict())
    axes.axvline(deadline_ms, color="black", linestyle="--", linewidth=1)
    axes.annotate("deadline", (deadline_ms, 4), (-12, 0), textcoords="offset points", rotation=90)
    # The long tail of one poor policy must not squeeze the others into a corner.
    tails_s = [np.quantile(delays_s, 0.99) for delays_s in result.task_delays_s.values()]
    right_ms = max(deadline_ms, 1e3 * min(max(tails_s), _WIDEST_SPREAD * min(tails_s)))
    axes.set(xlim=(0, 1.1 * right_ms), ylim=(0, 101))
    axes.set(xlabel="Task processing delay (ms)", ylabel="Tasks finished by then (%)")
    return figure


def gap_against_time(result: Result) -> Figure:
    """What each policy gives up, against the time that it takes to decide."""
    styles = distinct_styles(result.slots)
    figure, [axes] = _figure(styles, linestyle="none")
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
    axes.set(xlabel="Time per decision", ylabel="Gap to the VFC-v0 optimum (%)")
    return figure


def sweep_panels(results: Sequence[Result], x_fields: Sequence[str]) -> dict[str, list[Result]]:
    """The results that differ only in `x_fields`, under a title; the first few such groups."""
    panels: dict[str, list[Result]] = {}
    for result in results:
        others = {name: value for name, value in result.point.items() if name not in x_fields}
        panels.setdefault(settings_text(others), []).append(result)
    return dict(list(panels.items())[:_MOST_PANELS])


def sweep_figure(
    panels: Mapping[str, Sequence[Result]], x_fields: Sequence[str], names: Sequence[str]
) -> Figure:
    """Mean TPD, with intervals, against fields that move together."""
    styles = distinct_styles(names)
    figure, all_axes = _figure(styles, len(panels))
    for axes, (title, results) in zip(all_axes, panels.items(), strict=True):
        values = [result.point[x_fields[0]] for result in results]
        is_numeric = all(isinstance(value, int | float) for value in values)
        xs = _numeric_axis(axes, values, x_fields) if is_numeric else _named_axis(axes, values)
        order = np.argsort(xs)
        for number, (name, style) in enumerate(styles.items()):
            # Without lines between them, marks that lie on each other could not be told apart.
            aside = 0 if is_numeric else 0.6 * ((number + 0.5) / len(styles) - 0.5)
            missing = Estimate(math.nan, math.nan, math.nan)
            means = [results[i].mean(name) if name in results[i] else missing for i in order]
            line = "-" if is_numeric else "none"
            _plot_estimates(axes, np.take(xs, order) + aside, means, 1e3, style, linestyle=line)
        axes.set_title(title, fontsize="medium")
        axes.set(xlabel=" and ".join(x_fields), ylabel="Mean TPD (ms)")
    _log_scale_if_spread(all_axes[0], [result for panel in panels.values() for result in panel])
    return figure


def _log_scale_if_spread(axes: Axes, results: Sequence[Result]) -> None:
    means = [figures["mean_tpd_s"] for result in results for figures in result.policies.values()]
    means_ms = [1e3 * mean_s for mean_s in means if mean_s]
    if means_ms and max(means_ms) > 6 * min(means_ms):
        axes.set_yscale("log")
        axes.set_ylim(min(means_ms) / 1.3, max(means_ms) * 1.3)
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
    labels = [_shortened(value_text(value)) for value in values]
    tilt: dict[str, Any] = {"rotation": 25, "ha": "right"} if len("".join(labels)) > 36 else {}
    axes.set_xticks(range(len(values)), labels, **tilt)
    axes.set_xlim(-0.5, len(values) - 0.5)
    return list(range(len(values)))


def _plot_estimates(
    axes: Axes, xs: Any, estimates: Sequence[Estimate], scale: float, style: Style, **more: Any
) -> None:
    value, low, high = scale * np.array(estimates).T
    axes.errorbar(xs, value, np.array([value - low, high - value]), **style._asdict(), **more)


def _figure(
    styles: Mapping[str, Style], panels: int = 1, linestyle: Literal["-", "none"] = "-"
) -> tuple[Figure, list[Axes]]:
    """Panels over one legend, with room for all its rows."""
    columns = min(3, panels) if panels != 4 else 2
    rows = math.ceil(panels / columns)
    labels = [_shortened(printable(name)) for name in styles]
    legend_columns = min(len(labels), columns * max(1, 66 // (max(map(len, labels)) + 7)))
    legend_inches = 0.1 + 0.21 * math.ceil(len(labels) / legend_columns)
    figure = Figure((_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows + legend_inches))
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(panels)]
    for other in axes[1:]:
        other.sharey(axes[0])
    keys = [Line2D([], [], linestyle=linestyle, **style._asdict()) for style in styles.values()]
    layout: dict[str, Any] = {"fontsize": 9, "columnspacing": 1.2, "handlelength": 1.6}
    figure.legend(keys, labels, loc="outside lower center", ncols=legend_columns, **layout)
    return figure, axes


def _shortened(label: str) -> str:
    """The end of a path or of a list of options tells more than its start."""
    return label if len(label) <= _LONGEST_LABEL else f"…{label[1 - _LONGEST_LABEL :]}"
