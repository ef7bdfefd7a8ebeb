"""The figures that only VFCTask-v0's scores allow. Call them inside `figure_style`."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from vfc_gym.envs.task.menu import PLACES

from ..escaping import counted
from ..reporting.figures import Drawn, figure_with_legend, stacked_bars
from ..reporting.style import distinct_styles
from ..results.result import Result

_LOAD = "task_rate_hz"
_PLACE_LOOKS = {
    "own": ("Own CPU", "#0072B2"),
    "helper": ("Helper", "#E69F00"),
    "server": ("Server", "#009E73"),
    "cloud": ("Cloud", "#56B4E9"),
    "missed": ("Missed", "#882255"),
}


def of_evaluation(result: Result, trade_off: Sequence[Result]) -> Iterator[Drawn]:
    caption = "The tasks done within each delay. Each curve ends at the share on time."
    yield Drawn("delays", delay_distribution(result), caption)
    caption = "Where each policy's tasks ran. The policy of least cost is on top."
    yield Drawn("places", where_tasks_ran(result), caption)
    yield from of_sweep(trade_off, [_LOAD])


def of_sweep(results: Sequence[Result], x_fields: Sequence[str]) -> Iterator[Drawn]:
    scored = [result for result in results if result.has_tasks]
    if scored and _LOAD in x_fields:
        scored.sort(key=lambda result: result.scenario[_LOAD])
        each = counted(scored[0].episodes, "episode")
        caption = f"Tasks that meet their deadline as the load rises, with {each} at each point."
        yield Drawn("completion_against_load", completion_against_load(scored), caption)


def delay_distribution(result: Result) -> Figure:
    """Each policy's cumulative distribution, which ends at its completion rate."""
    styles = distinct_styles(result)
    figure, [axes] = figure_with_legend(styles)
    longest_s = max(tasks["delay_s"].max(initial=1e-3) for tasks in result.tasks.values())
    delays_s = np.linspace(0, longest_s, 200)
    for i, (name, style) in enumerate(styles.items()):
        tasks = result.tasks[name]
        done = np.searchsorted(np.sort(tasks["delay_s"][tasks["missed"] == 0]), delays_s, "right")
        marks = (40 + 70 * i // len(styles), 70)  # staggered, and where the curves have parted
        axes.plot(1e3 * delays_s, 100 * done / len(tasks), markevery=marks, **style._asdict())
    axes.set(xlabel="Delay (ms)", ylabel="Tasks done by then (% of all)")
    axes.set(xlim=(0, 1e3 * longest_s), ylim=(0, 103))
    return figure


def where_tasks_ran(result: Result) -> Figure:
    """A stacked bar for each policy."""
    names = sorted(result, key=lambda name: result[name]["cost_per_task_s"])
    shares = {
        _PLACE_LOOKS[place]: [100 * np.mean(result.tasks[name]["ran_on"] == i) for name in names]
        for i, place in enumerate(PLACES)
    }
    used = {looks: values for looks, values in shares.items() if any(values)}
    return stacked_bars(names, used, "Share of tasks (%)")


def completion_against_load(results: Sequence[Result]) -> Figure:
    """A curve through `results` for each policy."""
    styles = distinct_styles(name for result in results for name in result)
    figure, [axes] = figure_with_legend(styles)
    for name, style in styles.items():
        own = [result for result in results if name in result]
        loads_hz = [r.slots[name]["num_tasks"].mean() / r.scenario["slot_s"] for r in own]
        axes.plot(loads_hz, [100 * r[name]["completion_rate"] for r in own], **style._asdict())
    axes.set(xlabel="Load on the road (tasks/s)", ylabel="Tasks on time (%)")
    axes.set(xlim=(0, None), ylim=(0, 103))
    return figure
