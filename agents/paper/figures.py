"""The five figures. Each function draws on a blank figure and returns what it drew."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..evaluation.statistics import Estimate
from ..reporting.style import STYLES
from ..results.result import Result
from .claims import LABELS
from .experiments import SEARCHES, Measurements, search_name
from .inside_rbmm import LEAST_ITERATIONS, LIGHT_AND_HEAVY
from .tables import Row
from .verdicts import mean_of

_SHOWN_TASKS = 6
# Curves of one method share its colour and differ in these.
_MARKERS, _DASHES = "o^sv", ("-", "--", "-.", ":")
_SV_SHADES = ("#0072B2", "#66AAD1", "#B3D5E8")


def convergence(figure: Figure, measured: Measurements) -> list[Row]:
    """RBMM's delays by iteration, against the optimum."""
    axes = figure.add_subplot()
    scores = measured.convergence.scores[:, : LEAST_ITERATIONS + 1]
    rows: list[Row] = []
    labels = {
        "mean_tpd_s": "Mean TPD",
        "worst_tpd_s": "Worst TPD",
        "local_delay_s": "Mean local delay",
        "offload_delay_s": "Mean offloading delay",
    }
    for (column, label), marker, dashes in zip(labels.items(), _MARKERS, _DASHES, strict=True):
        counted = scores[column].T  # a slot in which nothing is sent has no offloading delay
        means = {i: mean_of(values[values > 0]) for i, values in enumerate(counted)}
        look = {"marker": marker, "ls": dashes} | ({"mfc": "none", "ms": 9} if rows else {"ms": 4})
        _curve(axes, means, 1, label=label, color=STYLES["rbmm"].color, **look)
        rows += [{"series": label, "iteration": i} | _cells(m, "delay") for i, m in means.items()]
    optimum, label = mean_of(measured.convergence.optimal_tpd_s), "Certified optimum of the mean"
    axes.axhline(1e3 * optimum.value, color=STYLES["optimal"].color, lw=1, label=label)
    axes.set(xlabel="RBMM iteration", ylabel="Delay (ms)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(handlelength=3.5)
    return [*rows, {"series": label, "iteration": None} | _cells(optimum, "delay")]


def cpu_speed(figure: Figure, measured: Measurements) -> list[Row]:
    """Every method's mean TPD against the CPU speed, and beside it the gaps, which are paired."""
    axes, gap_axes = figure.subplots(1, 2)
    rows = []
    for name in ("local", "rf-only", "vlc-only", "pso", "cmaes", "rbmm", "pretrained", "optimal"):
        if results := {cpu_hz: r for cpu_hz, r in measured.by_cpu.items() if name in r}:
            means = {cpu_hz: result.mean(name) for cpu_hz, result in results.items()}
            _curve(axes, means, 1e-9, label=LABELS[name], **_look(name))
            gaps = {cpu_hz: result.gap(name) for cpu_hz, result in results.items()}
            _curve(gap_axes, gaps, 1e-9, y_scale=100, **_look(name))
            rows += [{"cpu_hz": cpu_hz} | _score_cells(r, name) for cpu_hz, r in results.items()]
    axes.set(xlabel="CPU speed of each vehicle (GHz)", ylabel="Mean TPD (ms)")
    gap_axes.set(xlabel=axes.get_xlabel(), ylabel="Gap to the optimum (%)")
    figure.set_size_inches(9.6, 4.2)
    axes.legend()
    return rows


def bandwidth(figure: Figure, measured: Measurements) -> list[Row]:
    """RBMM's mean TPD against the subchannel bandwidth, for each computation intensity."""
    axes = figure.add_subplot()
    rows = []
    heaviest_first = reversed(measured.by_intensity_and_bandwidth.items())
    for (intensity, results), marker in zip(heaviest_first, _MARKERS, strict=False):
        for name in ("rbmm", "optimal"):
            means = {width_hz: result.mean(name) for width_hz, result in results.items()}
            look = _look(name)
            if name == "rbmm":
                look["marker"] = marker
            is_named = name == "rbmm" or intensity == measured.design.intensities[0]
            label = f"RBMM, {intensity:g} cycles/bit" if name == "rbmm" else LABELS[name]
            _curve(axes, means, 1e-6, label=label if is_named else None, **look)
            rows += [
                {"cycles_per_bit": intensity, "bandwidth_hz": width_hz} | _score_cells(result, name)
                for width_hz, result in results.items()
            ]
    axes.set(xlabel="Bandwidth of each VLC and RF subchannel (MHz)", ylabel="Mean TPD (ms)")
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=2)
    return rows


def partition(figure: Figure, measured: Measurements) -> list[Row]:
    """How RBMM splits the first tasks of the first slot, at a low and a high intensity."""
    axes = figure.add_subplot()
    found = measured.partitions
    matrices = [slots[0][:, :_SHOWN_TASKS] for slots in (found.light, found.heavy)]
    tasks, rows = np.arange(matrices[0].shape[1]), []
    # A task's SVs keep their order, and so their shade, in both of its bars.
    order = np.argsort(-matrices[-1][:-1], axis=0, kind="stable")
    branches = ("Local", "First SV", "Second SV", "Other SVs")
    colors = ("#BBBBBB", *_SV_SHADES)
    for intensity, matrix, offset in zip(LIGHT_AND_HEAVY, matrices, (-0.2, 0.2), strict=True):
        sent = np.take_along_axis(matrix[:-1], order, axis=0)
        parts = [matrix[-1], *(group.sum(axis=0) for group in np.split(sent, [1, 2]))]
        bottom = np.zeros(len(tasks))
        for branch, color, part in zip(branches, colors, parts, strict=True):
            label = branch if offset < 0 else None
            bars = axes.bar(tasks + offset, 100 * part, 0.36, bottom, color=color, label=label)
            if branch == "Local":
                axes.bar_label(bars, fmt="%.0f", label_type="center", fontsize=9)
            bottom += 100 * part
            rows += [
                {"task": task + 1, "cycles_per_bit": intensity, "branch": branch, "part": share}
                for task, share in enumerate(part.tolist())
            ]
    names = [f"{intensity:g}" for _ in tasks for intensity in LIGHT_AND_HEAVY]
    axes.set_xticks(np.add.outer(tasks, [-0.2, 0.2]).ravel(), names)
    top = axes.secondary_xaxis("top")
    top.set_xticks(tasks, [f"Task {task + 1}" for task in tasks])
    top.tick_params(length=0)
    axes.set(xlabel="Computation intensity (cycles/bit)", ylabel="Part of the task (%)")
    axes.set_ylim(0, 100)
    axes.grid(False)
    figure.legend(loc="outside lower center", ncols=len(branches))
    return rows


def gap_against_time(figure: Figure, measured: Measurements) -> list[Row]:
    """What each method's answer costs in time, and how far from the optimum it is."""
    axes = figure.add_subplot()
    result, design = measured.budgets, measured.design

    def draw(names: list[str], label: str, **look: Any) -> None:
        gaps = {result.mean(name, "decision_time_s").value: result.gap(name) for name in names}
        _curve(axes, gaps, 1e3, y_scale=100, label=label, **look)

    for name in (
        "random",
        "local",
        "rf-only",
        "vlc-only",
        "equal",
        "pretrained",
        "optimal",
        "rbmm",
    ):
        if name in result:
            draw([name], LABELS[name], ls="", ms=8, **STYLES[name]._asdict())
    draw(["rbmm:solver=scs"], "RBMM with SCS", ls="", ms=8, mfc="white", **STYLES["rbmm"]._asdict())
    for search in SEARCHES:
        for shares_only, budgets in ((False, design.budgets), (True, design.shares_only_budgets)):
            names = [search_name(search, budget, shares_only) for budget in budgets]
            label = f"{LABELS[search]}{', CPU shares only' * shares_only}"
            label += f"\n{budgets[0]:,} to {budgets[-1]:,} evaluations"
            hollow = {"mfc": "white", "ls": "--"} if shares_only else {}
            draw(names, label, ms=5, **STYLES[search]._asdict(), **hollow)
    axes.set(xscale="log", xlabel="Time per decision (ms)", ylabel="Gap to the optimum (%)")
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
    axes.set_ylim(bottom=-0.03)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    figure.legend(loc="outside right center", fontsize=9)
    figure.set_size_inches(8.4, 4.6)
    return [_score_cells(result, name) for name in result.slots]


FIGURES: dict[str, Callable[[Figure, Measurements], list[Row]]] = {
    draw.__name__: draw for draw in (convergence, cpu_speed, bandwidth, partition, gap_against_time)
}


def _look(name: str) -> dict[str, Any]:
    """The optimum and the agent lie on top of RBMM, so they are drawn thin."""
    thin = {"optimal": {"ls": ":", "lw": 1, "ms": 4}, "pretrained": {"ls": "--", "lw": 1, "ms": 6}}
    return STYLES[name]._asdict() | thin.get(name, {"ms": 9 if name == "rbmm" else 5})


def _curve(
    axes: Axes, points: Mapping[Any, Estimate], x_scale: float, y_scale: float = 1e3, **look: Any
) -> None:
    values, lows, highs = y_scale * np.array([*points.values()]).T
    x = x_scale * np.array([*points])
    axes.plot(x, values, **look)
    axes.errorbar(x, values, [values - lows, highs - values], ls="", color=look["color"], lw=1)


def _cells(estimate: Estimate, name: str, unit: str = "_s") -> Row:
    columns = (f"{name}{unit}", f"{name}_low{unit}", f"{name}_high{unit}")
    return dict(zip(columns, estimate, strict=True))


def _score_cells(result: Result, name: str) -> Row:
    figures = result[name]
    return (
        {"policy": name}
        | _cells(result.mean(name), "mean_tpd")
        | _cells(result.gap(name), "gap", unit="")
        | {key: figures[key] for key in ("deadline_miss_rate", "decision_time_s", "num_slots")}
        | {"num_warnings": sum(figures["warnings"].values())}
    )
