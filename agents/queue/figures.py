"""The figures that only VFCQueue-v0's scores allow. Call them inside `figure_style`."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..escaping import counted, value_text
from ..reporting.figures import Drawn, figure_with_legend, log_scale, stacked_bars
from ..reporting.style import STYLES, distinct_styles
from ..results.result import Result

_WEIGHT = "energy_weight_s_per_j"
_BOUND = "bound"
_PARTS = {
    "waiting_cost_s": ("Waiting", "#0072B2"),
    "energy_cost_s": ("Energy", "#E69F00"),
    "drop_cost_s": ("Drops", "#882255"),
}


def of_evaluation(result: Result, trade_off: Sequence[Result]) -> Iterator[Drawn]:
    caption = "What each policy's cost is made of. The dashed line is the bound."
    yield Drawn("cost_parts", cost_parts(result), caption)
    caption = "The work that waits when a slot ends, as a mean over episodes."
    yield Drawn("backlog", backlog_over_time(result), caption)
    if not trade_off:
        caption = f"Delay against energy. For each policy's curve, sweep {_WEIGHT}."
        yield Drawn("delay_against_energy", delay_against_energy([result]), caption)
    yield from of_sweep(trade_off, [_WEIGHT])


def of_sweep(results: Sequence[Result], x_fields: Sequence[str]) -> Iterator[Drawn]:
    scored = [result for result in results if result.has_tasks]
    if scored and _WEIGHT in x_fields:
        scored.sort(key=lambda result: result.scenario[_WEIGHT])
        least, most = (value_text(scored[end].scenario[_WEIGHT]) for end in (0, -1))
        caption = (
            f"Delay against energy, as the energy weight rises from {least} s/J at the right to "
            f"{most} at the left ({counted(scored[0].episodes, 'episode')} each). The bound's "
            "curve is that of its actions; at no weight does a policy cost less."
        )
        yield Drawn("delay_against_energy", delay_against_energy(scored), caption)


def cost_parts(result: Result) -> Figure:
    """A stacked bar for each policy, the best on top."""
    names = sorted(result, key=lambda name: result[name]["cost_per_task_s"])
    parts_ms = {
        looks: [1e3 * _per_task(result, name, column) for name in names]
        for column, looks in _PARTS.items()
    }
    figure = stacked_bars(names, parts_ms, "Cost for each task (ms)")
    bound_ms = 1e3 * result[names[0]]["lower_bound_per_task_s"]
    figure.axes[0].axvline(bound_ms, color="black", linestyle="--", linewidth=1)
    return figure


def backlog_over_time(result: Result) -> Figure:
    """The bits at all nodes. The last slot's clean-up leaves none, so it is not drawn."""
    styles = distinct_styles(result)
    figure, [axes] = figure_with_legend(styles)
    length, highest = result.scenario["episode_slots"], []
    times_s = result.scenario["slot_s"] * np.arange(1, length)
    for i, (name, style) in enumerate(styles.items()):
        mbit = result.slots[name]["backlog_bits"].reshape(-1, length).mean(axis=0)[:-1] / 1e6
        marks = (length * i // (4 * len(styles)), max(1, length // 4))
        axes.plot(times_s, mbit, markevery=marks, lw=1.2, **style._asdict())
        highest.append(mbit.max(initial=0))
    if max(highest) > 10:  # linear up to 1, so that an empty queue has its place
        axes.set_yscale("symlog", linthresh=1, linscale=0.5)
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Time (s)", ylabel="Backlog of all nodes (Mbit)", xlim=(0, None))
    axes.set_ylim(0, 1.3 * max(highest) or 1)
    return figure


def delay_against_energy(results: Sequence[Result]) -> Figure:
    """A curve through `results` for each policy, and one for the bound's actions."""
    reference = results[0].scoring.reference_policy
    names = dict.fromkeys(name for result in results for name in result if name != reference)
    bound_label = _BOUND if _BOUND not in names else f"the {_BOUND}"
    styles = distinct_styles(names) | {bound_label: STYLES["hindsight"]}
    figure, [axes] = figure_with_legend(styles)
    delays_ms: list[float] = []
    for label, style in styles.items():
        prefix = "hindsight_" if label == bound_label else ""
        rows = [(r, next(iter(r)) if prefix else label) for r in results if prefix or label in r]
        energies_j = [_per_task(*row, f"{prefix}energy_j") for row in rows]
        curve_ms = [1e3 * _per_task(*row, f"{prefix}waiting_cost_s") for row in rows]
        axes.plot(energies_j, curve_ms, linestyle="--" if prefix else "-", **style._asdict())
        delays_ms += curve_ms
    log_scale(axes, delays_ms)
    axes.set(xlabel="Energy for each task (J)", ylabel="Delay (ms)")
    return figure


def _per_task(result: Result, name: str, column: str) -> float:
    return result.episode_sums(name, column).sum() / result[name]["num_tasks"]
