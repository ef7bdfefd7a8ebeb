"""The files of a training run."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import torch

from vfc_gym.errors import InputError, MissingFileError
from vfc_gym.scenario import make_scenario, scenario_to_toml
from vfc_gym.text import read_text

from ..storage import check_version, package_versions, write_whole
from . import checkpoints
from .config import RunConfig
from .learner import Learner

_LOCK = ".lock"
_MAX_BYTES = 1_000_000


class CurvePoint(NamedTuple):
    """The held-out gap after some slots and seconds of training."""

    steps: int
    seconds: float
    gap: float


class RunFolder:
    """Reads and writes a run. Every file is replaced whole, so a kill leaves a usable folder."""

    def __init__(self, path: Path) -> None:
        self.path = Path(path)
        self.config_file = self.path / "config.json"
        self.scenario_file = self.path / "scenario.toml"
        self.best_file = self.path / "best.safetensors"
        self.last_file = self.path / "last.safetensors"

    @contextmanager
    def claimed(self, resume: bool) -> Iterator[None]:
        """Keep other runs out. The system frees the lock even if the process is killed."""
        is_used = self.path.exists() and any(file.name != _LOCK for file in self.path.iterdir())
        if is_used and not resume:
            raise InputError(f"{self.path} is not empty; add --resume, or choose another --out.")
        self.path.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(self.path / _LOCK)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise InputError(
                f"{self.path} is in use by a running train.py; wait, or choose another --out."
            ) from None
        try:
            yield
        finally:
            lock.release()

    def write_config(self, config: RunConfig) -> None:
        document = {"format_version": checkpoints.FORMAT_VERSION, **config.to_dict()}
        document["versions"] = package_versions()
        write_whole(self.config_file, json.dumps(document, indent=2) + "\n")
        write_whole(self.scenario_file, scenario_to_toml(config.scenario))

    def read_config(self, **settings: Any) -> RunConfig:
        """The run's configuration, with `settings` changing its scenario."""
        if not self.config_file.is_file():
            raise MissingFileError(f"{self.path} holds no config.json; name a run's folder.")
        try:
            document = self._stored_config()
            version = document["format_version"]
            if version == checkpoints.FORMAT_VERSION:
                values = {spec.name: document[spec.name] for spec in fields(RunConfig)}
                values["scenario"] = make_scenario(dict(values["scenario"]), **settings)
                config = RunConfig(**values)
        except InputError as error:
            raise InputError(f"{self.config_file}: {error}") from None
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{self.config_file} is damaged ({error!r}); restore it, or train again."
            ) from None
        check_version(self.config_file, version, checkpoints.FORMAT_VERSION)
        return config

    def differences(self, config: RunConfig) -> list[str]:
        """The settings and scenario fields in which `config` departs from the stored ones."""
        stored, asked = self._stored_config(), config.to_dict()
        stored, asked = stored | stored["scenario"], asked | asked["scenario"]
        del asked["scenario"]
        return [name for name, value in asked.items() if stored.get(name) != value]

    def _stored_config(self) -> Any:
        return json.loads(read_text(self.config_file, max_bytes=_MAX_BYTES))

    def read_config_for_acting(self) -> RunConfig:
        """As `read_config`, without the user's Python objects, which a network does not need."""
        return self.read_config(
            rf_model="log_distance",
            headlamp_model="beam",
            taillight_model="lambertian",
            mobility=None,
        )

    def save_best(self, learner: Learner, point: CurvePoint) -> None:
        notes = {"steps": point.steps, "gap": point.gap, **learner.notes()}
        checkpoints.save_tensors(self.best_file, learner.weights(), notes)
        learner.export(self.path)

    def load_best(self, module: torch.nn.Module) -> None:
        """Put the weights with the lowest held-out gap into `module`."""
        tensors, _ = checkpoints.load_tensors(self.best_file)
        checkpoints.load_weights(self.best_file, module, tensors)

    def save_last(self, learner: Learner, curve: list[CurvePoint]) -> None:
        checkpoints.save_tensors(
            self.last_file, checkpoints.learner_state(learner), {"curve": curve}
        )
        rows = [
            CurvePoint._fields,
            *((steps, f"{seconds:.1f}", gap) for steps, seconds, gap in curve),
        ]
        write_whole(
            self.path / "curve.csv", "".join(",".join(map(str, row)) + "\n" for row in rows)
        )

    def load_last(self, learner: Learner) -> list[CurvePoint]:
        """Restore `learner` and return its curve; an empty one if nothing was saved yet."""
        if not self.last_file.exists() and not (self.path / "curve.csv").exists():
            return []
        state, notes = checkpoints.load_tensors(self.last_file)
        checkpoints.restore_learner(self.last_file, learner, state)
        return [CurvePoint(*point) for point in notes["curve"]]
