"""The figures of training runs: the held-out gap against the steps trained on."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ..results.result import Curve
from .figures import figure_with_legend, log_scale
from .style import STYLES, Style, distinct_styles, figure_style, render


def learning_curves(methods: Mapping[str, Sequence[Curve]]) -> Figure:
    """A line for each method, in a band if it has several runs. Call it inside `figure_style`."""
    styles = distinct_styles(methods)
    figure, [axes] = figure_with_legend(styles)
    _plot(axes, [(runs, styles[name]) for name, runs in methods.items()])
    return figure


def learning_curves_png(runs: Sequence[Curve], title: str) -> bytes:
    """The curves of one method's runs, with each run's kept weights marked."""
    kept = np.array([(steps[int(np.argmin(gaps))], 100 * min(gaps)) for steps, gaps in runs])
    with figure_style():
        figure = Figure()
        axes = figure.subplots()
        _plot(axes, [(runs, STYLES["pretrained"]._replace(marker=""))])
        axes.plot(*kept.T, "ko", label=f"best weights: {kept[:, 1].mean():.2f} %")
        axes.set_title(title)
        axes.legend()
        return render(figure, "png")


def learning_curve_png(steps: Sequence[int], gaps: Sequence[float], title: str) -> bytes:
    """The curve of one run."""
    return learning_curves_png([(steps, gaps)], title)


def _plot(axes: Axes, methods: Sequence[tuple[Sequence[Curve], Style]]) -> None:
    for runs, style in methods:
        steps = np.unique(np.concatenate([own for own, _ in runs]))
        steps = steps[steps <= min(own[-1] for own, _ in runs)]  # as far as every run got
        percent = 100 * np.array([np.interp(steps, own, gaps) for own, gaps in runs])
        axes.plot(steps, percent.mean(0), markevery=[-1], **style._asdict())
        if len(runs) > 1:
            band = percent.min(0), percent.max(0)
            axes.fill_between(steps, *band, color=style.color, alpha=0.2, linewidth=0)
    log_scale(axes, [100 * gap for runs, _ in methods for _, gaps in runs for gap in gaps])
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.set(xlabel="Training steps", ylabel="Held-out gap (%)")
