"""Everything that a finished evaluation or sweep leaves in its folder.

Matplotlib is imported late here: it is slow to load, and `import vfc_agents` gets this far.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from vfc_gym import Scenario

from ..any_env import as_stored
from ..escaping import csv_text
from ..results.files import save_result, write_json
from ..results.result import Result, Results
from ..storage import write_whole

if TYPE_CHECKING:
    from .figures import Drawn

_SHARED_BY_POINTS = ("format_version", "env", "gap_reference", "seed", "episodes", "seeds")


def write_evaluation(
    result: Result, folder: Path, command: str, trade_off: Sequence[Result] = ()
) -> None:
    """The result's data, its table and figures for a paper, and its report."""
    from .report import evaluation_figures, evaluation_report

    save_result(result, folder, command)
    if trade_off:
        write_rows(folder / "trade_off.csv", trade_off)
    write_whole(folder / "table.tex", result.to_latex())
    _write_pdfs(drawn := evaluation_figures(result, trade_off), folder)
    write_whole(folder / "report.html", evaluation_report(result, drawn, command))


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
    from .figures import sweep_figure, sweep_panels, swept_keys
    from .report import page_style, sweep_figures, sweep_report
    from .style import save_figure

    points = []
    for number, result in enumerate(results, 1):
        place, summary = f"points/{number:03}", result.summary
        save_result(result, folder / place, command)
        points.append(
            {"folder": place} | {k: summary[k] for k in ("point", "moved", "policies", "failures")}
        )
    write_rows(folder / "sweep.csv", results)
    write_whole(folder / "table.tex", Results(results).to_latex())
    shared = {key: summary[key] for key in (*_SHARED_BY_POINTS, "versions")}
    own = {"scenario": as_stored(scenario), "command": command, "points": points}
    write_json(folder / "summary.json", shared | own)
    panels = sweep_panels(results, x_fields)
    if any(result.slots for panel in panels.values() for result in panel):
        with page_style():
            save_figure(sweep_figure(panels, x_fields, swept_keys(results[0])), folder / "sweep")
    _write_pdfs(drawn := sweep_figures(results, x_fields), folder)
    write_whole(folder / "report.html", sweep_report(results, x_fields, drawn, command))


def write_rows(path: Path, results: Sequence[Result]) -> None:
    """A row for each point and policy."""
    rows = [row for result in results for row in result.flat_rows()]
    header = list({key: 0 for row in rows for key in row}) or [*results[0].point, "policy"]
    write_whole(path, csv_text(header, (map(row.get, header) for row in rows)))


def _write_pdfs(drawn: Sequence["Drawn"], folder: Path) -> None:
    from .report import page_style
    from .style import render

    with page_style():
        for one in drawn:
            write_whole(folder / "figures" / f"{one.stem}.pdf", render(one.figure, "pdf"))
