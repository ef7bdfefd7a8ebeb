"""The figures that only VFC-v0's scores allow. Call them inside `figure_style`."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..reporting.figures import Drawn, figure_with_legend
from ..reporting.style import distinct_styles
from ..results.result import Result

_CURVE_POINTS = 300
_WIDEST_SPREAD = 1.5


def of_evaluation(result: Result, trade_off: Sequence[Result]) -> Iterator[Drawn]:
    caption = "The distribution of task delays. Further left is better."
    yield Drawn("delays", delay_distribution(result), caption)


def of_sweep(results: Sequence[Result], x_fields: Sequence[str]) -> Iterator[Drawn]:
    yield from ()


def delay_distribution(result: Result) -> Figure:
    """Each policy's cumulative distribution of task delays, with the deadline."""
    styles = distinct_styles(result.slots)
    figure, [axes] = figure_with_legend(styles)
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
