"""The figures of training runs: the held-out gap against the steps trained on."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ..results.result import Curve, Result
from ..results.table import GAP
from ..scoring import Measure
from .figures import figure_with_legend, log_scale
from .style import STYLES, Style, distinct_styles, figure_style, render


def learning_curves(result: Result) -> Figure:
    """A line for each method, in a band if it has several runs. Call it inside `figure_style`."""
    methods, styles = result.learning_curves, distinct_styles(result)
    figure, [axes] = figure_with_legend({name: styles[name] for name in methods})
    measure = GAP if result.scoring.reference else result.scoring.measures[result.scoring.cost]
    _plot(axes, [(runs, styles[name]) for name, runs in methods.items()], measure)
    return figure


def learning_curves_png(runs: Sequence[Curve], title: str) -> bytes:
    """The curves of one method's runs, with each run's kept weights marked."""
    kept = np.array([(steps[int(np.argmin(gaps))], 100 * min(gaps)) for steps, gaps in runs])
    with figure_style():
        figure = Figure()
        axes = figure.subplots()
        _plot(axes, [(runs, STYLES["pretrained"]._replace(marker=""))], GAP)
        axes.plot(*kept.T, "ko", label=f"best weights: {kept[:, 1].mean():.2f} %")
        axes.set_title(title)
        axes.legend()
        return render(figure, "png")


def learning_curve_png(steps: Sequence[int], gaps: Sequence[float], title: str) -> bytes:
    """The curve of one run."""
    return learning_curves_png([(steps, gaps)], title)


def _plot(axes: Axes, methods: Sequence[tuple[Sequence[Curve], Style]], measure: Measure) -> None:
    for runs, style in methods:
        steps = np.unique(np.concatenate([own for own, _ in runs]))
        first, last = max(own[0] for own, _ in runs), min(own[-1] for own, _ in runs)
        steps = np.unique(steps.clip(first, last))  # as far as every run was scored
        scores = measure.scale * np.array([np.interp(steps, own, gaps) for own, gaps in runs])
        axes.plot(steps, scores.mean(0), markevery=[-1], **style._asdict())
        if len(runs) > 1:
            band = scores.min(0), scores.max(0)
            axes.fill_between(steps, *band, color=style.color, alpha=0.2, linewidth=0)
    log_scale(axes, [measure.scale * y for runs, _ in methods for _, ys in runs for y in ys])
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.set(xlabel="Training steps", ylabel=f"Held-out {measure.label.lower()}")
