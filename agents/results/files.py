"""A result as files: summary.json, slots.csv, tasks.csv and scenario.toml."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from vfc_gym import InputError
from vfc_gym.text import read_text

from ..escaping import csv_cell, csv_text
from ..evaluation.outcomes import SLOT_RECORD, Failure
from ..evaluation.seeds import episode_seed
from ..storage import check_version, write_whole
from .csv_rows import read_rows
from .result import FORMAT_VERSION, Result

_MAX_SUMMARY_BYTES = 100_000_000
_COLUMNS = SLOT_RECORD.names or ()


def save_result(result: Result, folder: Path, command: str | None = None) -> None:
    """Write the result's data. summary.json comes last, so it marks a whole result."""
    header = ("policy", "episode", "episode_seed", "slot", *_COLUMNS)
    write_whole(folder / "slots.csv", csv_text(header, _slot_rows(result)))
    header = ("policy", "episode", "slot", "delay_s")
    write_whole(folder / "tasks.csv", csv_text(header, _task_rows(result)))
    write_whole(folder / "scenario.toml", tomli_w.dumps(result.scenario))
    write_json(folder / "summary.json", result.summary | {"command": command})


def write_json(path: Path, document: dict[str, Any]) -> None:
    """Write strict JSON, which has no NaN."""
    write_whole(path, json.dumps(document, indent=2, allow_nan=False) + "\n")


def _slot_rows(result: Result) -> Iterator[list[Any]]:
    # A slot with no task has empty cells, which tools leave out of a mean, as we do.
    no_task = [0 if SLOT_RECORD[column].kind == "i" else None for column in _COLUMNS]
    seeds = [episode_seed(result.seed, episode) for episode in range(result.episodes)]
    for name, slots in result.slots.items():
        for (episode, slot), record in np.ndenumerate(slots):
            cells = record.item() if record["num_tasks"] else no_task
            yield [name, episode, seeds[episode], slot, *cells]


def _task_rows(result: Result) -> Iterator[list[Any]]:
    for name, slots in result.slots.items():
        delays_s = iter(result.task_delays_s[name].tolist())
        for (episode, slot), num_tasks in np.ndenumerate(slots["num_tasks"]):
            yield from ([name, episode, slot, next(delays_s)] for _ in range(num_tasks))


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a saved result, given its folder or its summary.json."""
    given = Path(path).expanduser()
    file = given if given.is_file() else given / "summary.json"
    try:
        summary = json.loads(read_text(file, max_bytes=_MAX_SUMMARY_BYTES))
        check_version(file, summary["format_version"], FORMAT_VERSION)
        if "points" in summary:
            raise InputError(f"{file} is a sweep; load one of the folders in its points/.")
        slots, delays_s = _read_tables(file.parent, summary)
        return Result(
            **{key: summary[key] for key in ("env", "scenario", "seed", "episodes", "point")},
            slots=slots,
            task_delays_s=delays_s,
            warnings={name: figures["warnings"] for name, figures in summary["policies"].items()},
            failures=[Failure(**failure) for failure in summary["failures"]],
            versions=summary["versions"],
        )
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{file} is damaged or no result of vfc-evaluate ({error!r}); evaluate again."
        ) from None


def _read_tables(
    folder: Path, summary: dict[str, Any]
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    shape = summary["episodes"], summary["scenario"]["episode_slots"]
    slot_rows = read_rows(folder / "slots.csv", _COLUMNS)
    task_rows = read_rows(folder / "tasks.csv", ("delay_s",))
    slots, delays_s = {}, {}
    for name, figures in summary["policies"].items():
        cell = csv_cell(name).strip()
        records, tasks = slot_rows.get(cell, []), task_rows.get(cell, [])
        if (len(records), len(tasks)) != (shape[0] * shape[1], figures["num_tasks"]):
            raise InputError(
                f"The CSV files in {folder} do not hold the rows of {name} that summary.json "
                "counts; restore them or evaluate again."
            )
        slots[name] = np.array(records, SLOT_RECORD).reshape(shape)
        delays_s[name] = np.array(tasks, float).ravel()
    return slots, delays_s
