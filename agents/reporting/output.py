"""Everything that a finished evaluation or sweep leaves in its folder.

Matplotlib is imported late here: it is slow to load, and `import vfc_agents` gets this far.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from vfc_gym import Scenario
from vfc_gym.scenario import scenario_to_dict

from ..escaping import csv_text, value_text
from ..results.files import save_result, write_json
from ..results.result import Result
from ..storage import write_whole

_ESTIMATES = ("mean_tpd_s", "mean_tpd_low_s", "mean_tpd_high_s", "gap", "gap_low", "gap_high")
_FIGURES = ("worst_tpd_s", "deadline_miss_rate", "decision_time_s")
_SHARED_BY_POINTS = ("format_version", "env", "gap_reference", "seed", "episodes", "seeds")


def write_evaluation(result: Result, folder: Path, command: str) -> None:
    """The result's data and its report."""
    from .report import evaluation_report

    save_result(result, folder, command)
    write_whole(folder / "report.html", evaluation_report(result, command))


def write_sweep(
    results: Sequence[Result],
    scenario: Scenario,
    x_fields: Sequence[str],
    folder: Path,
    command: str,
) -> None:
    """Each point's data, one table of them all, their plot against `x_fields` and a report.

    `scenario` is the one that the points change.
    """
    from .figures import sweep_figure, sweep_panels
    from .report import sweep_report
    from .style import figure_style, save_figure

    points = []
    for number, result in enumerate(results, 1):
        place, summary = f"points/{number:03}", result.summary
        save_result(result, folder / place, command)
        points.append(
            {"folder": place} | {k: summary[k] for k in ("point", "policies", "failures")}
        )
    header = [*results[0].point, "policy", *_ESTIMATES, *_FIGURES]
    write_whole(folder / "sweep.csv", csv_text(header, _sweep_rows(results)))
    shared = {key: summary[key] for key in (*_SHARED_BY_POINTS, "versions")}
    own = {"scenario": scenario_to_dict(scenario), "command": command, "points": points}
    write_json(folder / "summary.json", shared | own)
    names = list(dict.fromkeys(name for result in results for name in result.slots))
    if names:
        with figure_style():
            figure = sweep_figure(sweep_panels(results, x_fields), x_fields, names)
            save_figure(figure, folder / "sweep")
    write_whole(folder / "report.html", sweep_report(results, x_fields, names, command))


def _sweep_rows(results: Sequence[Result]) -> Iterator[list[Any]]:
    for result in results:
        point = [value_text(v) if isinstance(v, list) else v for v in result.point.values()]
        for name, figures in result.policies.items():
            mean = [figures["mean_tpd_s"], *(figures["mean_tpd_ci95_s"] or (None, None))]
            gap = [figures["gap"], *(figures["gap_ci95"] or (None, None))]
            yield [*point, name, *mean, *gap, *(figures[key] for key in _FIGURES)]
