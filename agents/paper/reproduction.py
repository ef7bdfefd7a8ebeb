"""Measure, then write the figures and the claims."""

import functools
import math
from pathlib import Path

from matplotlib.figure import Figure
from rich.console import Console

from vfc_gym import InputError, Scenario

from ..escaping import csv_text, printable
from ..registry import make
from ..reporting.style import figure_style, save_figure
from ..reporting.terminal import say
from ..results.files import write_json
from ..results.folders import UNFINISHED
from ..storage import write_whole
from ..sweeps import run_sweep
from .experiments import FULL, QUICK, measure, notify
from .figures import FIGURES
from .report import paper_report
from .tables import Row, claim_rows, claims_markdown, claims_table, warning_counts

FORMAT_VERSION = 1


def reproduce(
    out_dir: Path,
    *,
    quick: bool,
    scenario: Scenario,
    seed: int,
    jobs: int,
    dask: str | None,
    command: str,
) -> None:
    """Write the five figures, their data, the claims and a report to `out_dir`; print the claims.

    Finished episodes are kept in `out_dir`, so the same call resumes an interrupted run.
    """
    design = QUICK if quick else FULL
    sweep = functools.partial(run_sweep, jobs=jobs, dask=dask, keep=out_dir / UNFINISHED)
    measured = measure(design, scenario, seed, sweep, _agents_at_hand())

    with figure_style():
        for name, draw in FIGURES.items():
            figure = Figure()
            _write_rows(out_dir / f"{name}.csv", draw(figure, measured))
            save_figure(figure, out_dir / name)
    write_whole(out_dir / "claims.md", claims_markdown(measured))
    _write_rows(out_dir / "claims.csv", claim_rows(measured))
    pngs = {name: (out_dir / f"{name}.png").read_bytes() for name in FIGURES}
    write_whole(out_dir / "report.html", paper_report(measured, pngs, command))
    warnings = warning_counts(measured)
    settings = {
        "format_version": FORMAT_VERSION,
        "scenario": measured.main.scenario,
        "seed": seed,
        "design": design._asdict(),
        "warnings": warnings,
        "versions": measured.main.versions,
        "command": command,
    }
    write_json(out_dir / "paper.json", settings)

    Console(markup=False, highlight=False).print(claims_table(measured))
    for warning, count in warnings.items():
        notify(f"{count} × {warning}")
    say(printable(f"Report: {out_dir / 'report.html'}; the figures and their data lie beside it."))


def _agents_at_hand() -> list[str]:
    try:
        make("pretrained")
    except InputError as error:
        notify(f"The figures leave out the pretrained agent. {error}")
        return []
    return ["pretrained"]


def _write_rows(path: Path, rows: list[Row]) -> None:
    """An unknown value, or a bound that there is not, is an empty cell."""
    cells = [
        [None if isinstance(v, float) and not math.isfinite(v) else v for v in row.values()]
        for row in rows
    ]
    write_whole(path, csv_text(rows[0], cells))
