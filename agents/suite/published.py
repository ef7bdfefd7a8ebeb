"""The file of one scenario's measurements: each episode's bound, and each baseline's sums."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from vfc_gym import InputError, Scenario
from vfc_gym.text import read_text

from ..any_env import as_stored
from ..evaluation.outcomes import Played
from ..results.result import Result
from ..scoring import Scoring
from ..storage import check_version, write_whole

FORMAT_VERSION = 1


@dataclass
class Published:
    """What was measured in one scenario.

    Attributes:
        settings: The fields that the scenario's file set.
        fingerprints, bounds_s: One for each episode.
        options: By baseline, those that were tuned.
        sums: By baseline and column of slots.csv, the sum over each episode.
        figures: By baseline, those of its figures in summary.json that its sums cannot tell.
        versions: Of the packages that made the last measurement.
    """

    settings: dict[str, Any]
    fingerprints: list[list[float]]
    bounds_s: list[float] = field(default_factory=list)
    options: dict[str, dict[str, float]] = field(default_factory=dict)
    sums: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    figures: dict[str, dict[str, Any]] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    def policy(self, name: str) -> str:
        """The baseline with its options, as `--policies` takes it."""
        options = ",".join(f"{key}={value}" for key, value in self.options.get(name, {}).items())
        return f"{name}:{options}" if options else name

    def episodes(self, name: str, numbers: Iterable[int], scoring: Scoring) -> dict[int, Played]:
        """A baseline's episodes by number, each as if all of it had happened in its last slot."""
        slots = np.zeros((len(self.bounds_s), self.settings["episode_slots"]), scoring.slot_record)
        for column, sums in (self.sums[name] | {str(scoring.reference): self.bounds_s}).items():
            slots[column][:, -1] = sums
        return {n: Played(slots[n], np.empty(0, scoring.task_record)) for n in numbers}

    def add(self, name: str, result: Result) -> None:
        """Take a baseline's row from an evaluation of all the episodes."""
        scoring, slots = result.scoring, result.slots[name]
        columns = [c for c in slots.dtype.names or () if c not in scoring.reference_columns]
        self.sums[name] = {column: result.episode_sums(name, column).tolist() for column in columns}
        self.bounds_s = result.episode_sums(name, scoring.reference).tolist()
        without_tasks = scoring.more_figures(slots, result.tasks[name][:0])
        lost = ["warnings", *(key for key, value in without_tasks.items() if value is None)]
        self.figures[name] = {key: result[name][key] for key in lost}
        self.versions = result.versions

    def save(self, path: Path) -> None:
        # Ten digits are more than two processors agree on, and take half the room.
        exact = json.dumps(asdict(self))
        content = json.loads(exact, parse_float=lambda number: float(f"{float(number):.10g}"))
        stored = {"format_version": FORMAT_VERSION, "checksum": _checksum(content), **content}
        lines = (f'"{k}":{json.dumps(v, separators=(",", ":"))}' for k, v in stored.items())
        write_whole(path, "{\n" + ",\n".join(lines) + "\n}\n")

    @classmethod
    def load(cls, path: Path) -> "Published":
        damaged = InputError(f"{path} is damaged; restore it, or install vfc-gym again.")
        text = read_text(path, max_bytes=2**24)
        try:
            content = dict(json.loads(text))
            version, checksum = content.pop("format_version"), content.pop("checksum")
        except (ValueError, KeyError, TypeError):
            raise damaged from None
        check_version(path, version, FORMAT_VERSION)
        if checksum != _checksum(content):
            raise damaged
        return cls(**content)


def file_of(folder: Path, env: str, scenario: str) -> Path:
    return folder / env / f"{scenario}.json"


def settings_of(scenario: Scenario) -> dict[str, Any]:
    """A trace's path differs between machines, and its content shows in the fingerprints."""
    stored = json.loads(json.dumps(as_stored(scenario)))
    return {name: stored.get(name) for name in sorted(scenario.set_fields - {"trace"})}


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
