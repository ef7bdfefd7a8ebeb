"""Everything that a run of the suite leaves in its folder."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..escaping import csv_text, printable, settings_text
from ..reporting import page
from ..results.files import save_result, write_json
from ..results.result import Result
from ..storage import package_versions, write_whole
from .definition import NAME
from .published import settings_of
from .scores import Scores

FORMAT_VERSION = 1


def write_suite(scores: Scores, folder: Path, command: str) -> None:
    """The table in each format, every episode's sums, and the user's own rows in `points`."""
    suite, points = scores.suite, []
    for name, result in scores.items():
        if own := {row: slots for row, slots in result.slots.items() if row not in suite.baselines}:
            save_result(replace(result, slots=own), folder / "points" / name, command)
        figures = {key: result.summary[key] for key in ("policies", "failures")}
        points.append({"scenario": name, "options": scores.options[name], **figures})
    about = {"suite": NAME, "version": package_versions().get("vfc-gym"), "env": suite.env}
    rows = [about | row for row in scores.flat_rows()]
    write_whole(folder / "table.csv", csv_text(rows[0], (row.values() for row in rows)))
    write_whole(folder / "table.tex", scores.to_latex())
    write_whole(folder / "table.md", scores.to_markdown())
    columns = next(iter(scores.values())).scoring.slot_record.names or ()
    sums = ([name, *row] for name in scores for row in _episode_rows(scores[name], columns))
    header = ("scenario", "policy", "run", "episode", *columns)
    write_whole(folder / "episodes.csv", csv_text(header, sums))
    write_whole(folder / "report.html", _report(scores, command))
    head = {"format_version": FORMAT_VERSION, **about, "command": command, "table": rows}
    rest = {"deviations": scores.deviations, "points": points, "versions": package_versions()}
    write_json(folder / "summary.json", {**head, **rest})


def _episode_rows(result: Result, columns: tuple[str, ...]) -> Iterator[list[Any]]:
    for name in result:
        sums = [np.atleast_2d(result.episode_sums(name, column)) for column in columns]
        for place in np.ndindex(sums[0].shape):
            yield [name, *place, *(column[place].item() for column in sums)]


def _report(scores: Scores, command: str) -> str:
    def notes(*lines: str) -> list[str]:
        return [page.element("p", line, "note") for line in lines]

    parts = [page.table(*scores.table), *notes(*scores.notes), page.element("h2", "Scenarios")]
    parts += notes(
        f"{next(iter(scores.values())).scoring.columns_note} The baselines' decisions were timed "
        "on the machine that measured the suite, so do not compare their times with your own."
    )
    for name, result in scores.items():
        options = {
            policy: settings_text(own) for policy, own in scores.options[name].items() if own
        }
        scenario = scores.suite.scenario(name)
        trace = {"trace": Path(scenario.trace).name} if scenario.trace else {}
        parts += [
            page.element("h3", name),
            *notes(settings_text(settings_of(scenario) | trace)),
            page.table(*result.table),
            *notes(*result.caveats),
            page.folded("Tuned options", page.definitions(options)),
        ]
    parts += [page.element("h2", "To repeat this"), page.element("pre", printable(command))]
    parts.append(page.folded("Versions", page.definitions(package_versions())))
    return page.page(scores.title, parts)
