"""A result as files: summary.json, slots.csv, tasks.csv and scenario.toml."""

import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from vfc_gym import InputError
from vfc_gym.text import read_text

from ..any_env import ReturnScoring, info_keys
from ..escaping import csv_cell, csv_text
from ..evaluation.outcomes import Failure
from ..evaluation.seeds import episode_seed
from ..record import record_of
from ..scoring import Scoring
from ..storage import check_version, write_whole
from .csv_rows import read_rows
from .result import FORMAT_VERSION, Result

_MAX_SUMMARY_BYTES = 100_000_000


def save_result(result: Result, folder: Path, command: str | None = None) -> None:
    """Write the result's data. summary.json comes last, so it marks a whole result."""
    run = ["run"] * _has_runs(result)
    columns = result.scoring.slot_record.names or ()
    header = ("policy", "episode", "episode_seed", "slot", *columns, *run)
    write_whole(folder / "slots.csv", csv_text(header, _slot_rows(result)))
    if columns := result.scoring.task_record.names or ():
        header = ("policy", "episode", "slot", *columns, *run)
        write_whole(folder / "tasks.csv", csv_text(header, _task_rows(result)))
    write_whole(folder / "scenario.toml", tomli_w.dumps(result.scenario))
    write_json(folder / "summary.json", result.summary | {"command": command})


def write_json(path: Path, document: dict[str, Any]) -> None:
    """Write strict JSON, which has no NaN."""
    write_whole(path, json.dumps(document, indent=2, allow_nan=False) + "\n")


def _has_runs(result: Result) -> bool:
    return any(slots.ndim == 3 for slots in result.slots.values())


def _numbered(result: Result, name: str) -> Iterator[tuple[list[int], int, int, Any]]:
    """Each slot's record, after its run (if the files have that column), episode and slot."""
    slots, has_runs = result.slots[name], _has_runs(result)
    for (run, episode, slot), record in np.ndenumerate(slots.reshape(-1, *slots.shape[-2:])):
        yield [run] * has_runs, episode, slot, record


def _slot_rows(result: Result) -> Iterator[list[Any]]:
    # A slot that is left out has empty cells, which tools leave out of a mean, as we do.
    columns, counts_all = result.scoring.slot_record, result.scoring.counts_idle_slots
    left_out = [0 if columns[name].kind == "i" else None for name in columns.names or ()]
    seeds = [episode_seed(result.seed, episode) for episode in range(result.episodes)]
    for name in result:
        for run, episode, slot, record in _numbered(result, name):
            cells = record.item() if counts_all or record["num_tasks"] else left_out
            yield [name, episode, seeds[episode], slot, *cells, *run]


def _task_rows(result: Result) -> Iterator[list[Any]]:
    for name in result:
        tasks = iter(result.tasks[name].tolist())
        for run, *place, record in _numbered(result, name):
            yield from ([name, *place, *next(tasks), *run] for _ in range(record["num_tasks"]))


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a saved result, given its folder or its summary.json."""
    given = Path(path).expanduser()
    file = given if given.is_file() else given / "summary.json"
    try:
        summary = json.loads(read_text(file, max_bytes=_MAX_SUMMARY_BYTES))
        check_version(file, summary["format_version"], FORMAT_VERSION)
        if "points" in summary:
            raise InputError(f"{file} is a sweep; load one of the folders in its points/.")
        own = summary.get("scoring")
        scoring = ReturnScoring(**own) if own else record_of(summary["env"]).scoring
        if "figures" in summary:
            figures = {name: info_keys(name, keys) for name, keys in summary["figures"].items()}
            scoring = scoring.with_figures(figures)
        slots, tasks = _read_tables(file.parent, summary, scoring)
        kept = {key: summary[key] for key in ("env", "scenario", "seed", "episodes", "point")}
        for key in ("warnings", "sees", "learning"):
            kept[key] = {name: figures.get(key) for name, figures in summary["policies"].items()}
        return Result(
            **kept,
            slots=slots,
            tasks=tasks,
            scoring=scoring,
            failures=[Failure(**failure) for failure in summary["failures"]],
            versions=summary["versions"],
            learning_curves=summary.get("learning_curves", {}),
            moved=summary.get("moved", {}),
        )
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{file} is damaged or no result of vfc-evaluate ({error!r}); evaluate again."
        ) from None


def _read_tables(
    folder: Path, summary: dict[str, Any], scoring: Scoring
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    slot_rows = read_rows(folder / "slots.csv", scoring.slot_record.names or ())
    columns = scoring.task_record.names
    task_rows = read_rows(folder / "tasks.csv", columns) if columns else {}
    length = summary["scenario"]["episode_slots"] if scoring.has_slots else 1
    slots, tasks = {}, {}
    for name, figures in summary["policies"].items():
        cell, runs = csv_cell(name).strip(), figures.get("runs", 1)
        shape = *[runs] * (runs > 1), summary["episodes"], length
        found = slot_rows.get(cell, []), task_rows.get(cell, [])
        if tuple(map(len, found)) != (math.prod(shape), figures["num_tasks"] if columns else 0):
            raise InputError(
                f"The CSV files in {folder} do not hold the rows of {name} that summary.json "
                "counts; restore them or evaluate again."
            )
        slots[name] = np.array(found[0], scoring.slot_record).reshape(shape)
        tasks[name] = np.array(found[1], scoring.task_record)
    return slots, tasks
