"""The files of a training run."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from vfc_gym.envs import env_scenario
from vfc_gym.errors import InputError, MissingFileError
from vfc_gym.scenario import OBJECT_FIELDS, scenario_to_toml
from vfc_gym.text import read_text

from ..storage import check_version, locked, package_versions, write_whole
from .config import ADDITIONS, RunConfig
from .tensor_files import FORMAT_VERSION, Arrays, load_arrays, save_arrays

_LOCK = ".lock"
_MAX_BYTES = 1_000_000


class CurvePoint(NamedTuple):
    """The held-out gap after some steps and seconds of training."""

    steps: int
    seconds: float
    gap: float


def write_unless_open(path: Path, data: str | bytes) -> None:
    """Write a file that is only for people to look at, and so is not worth ending a run for.

    Windows refuses to replace a file that is open in a spreadsheet or a picture viewer.
    """
    try:
        write_whole(path, data)
    except PermissionError:
        warnings.warn(
            f"{path} is out of date, as another program has it open. Close it there; the next "
            "checkpoint, or train.py --resume, writes all of it again.",
            stacklevel=2,
        )


class RunFolder:
    """Reads and writes a run. Every file is replaced whole, so a kill leaves a usable folder."""

    def __init__(self, path: Path) -> None:
        self.path = Path(path)
        self.config_file = self.path / "config.json"
        self.scenario_file = self.path / "scenario.toml"
        self.best_file = self.path / "best.safetensors"
        self.last_file = self.path / "last.safetensors"
        self.curve_file = self.path / "curve.csv"

    def require_unused(self) -> None:
        if self.path.exists() and any(file.name != _LOCK for file in self.path.iterdir()):
            raise InputError(f"{self.path} is not empty; add --resume, or choose another --out.")

    @contextmanager
    def claimed(self, resume: bool) -> Iterator[None]:
        """Keep other runs out."""
        if not resume:
            self.require_unused()
        self.path.mkdir(parents=True, exist_ok=True)
        refusal = f"{self.path} is in use by a running train.py; wait, or choose another --out."
        with locked(self.path / _LOCK, refusal):
            yield

    def write_config(self, config: RunConfig) -> None:
        document = {"format_version": FORMAT_VERSION, **config.to_dict()}
        document["versions"] = package_versions()
        write_whole(self.config_file, json.dumps(document, indent=2) + "\n")
        write_whole(self.scenario_file, scenario_to_toml(config.scenario))

    def read_config(self, *left_out: str, **settings: Any) -> RunConfig:
        """The run's configuration. Its scenario lacks the fields `left_out`, and has `settings`."""
        if not self.config_file.is_file():
            raise MissingFileError(f"{self.path} holds no config.json; name a run's folder.")
        try:
            document = ADDITIONS | self._stored_config()
            version = document["format_version"]
            if version == FORMAT_VERSION:
                values = {spec.name: document[spec.name] for spec in fields(RunConfig)}
                stored = {n: v for n, v in dict(values["scenario"]).items() if n not in left_out}
                values["scenario"] = env_scenario(values["env"], stored, **settings)
                config = RunConfig(**values)
        except InputError as error:
            raise InputError(f"{self.config_file}: {error}") from None
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{self.config_file} is damaged ({error!r}); restore it, or train again."
            ) from None
        check_version(self.config_file, version, FORMAT_VERSION)
        return config

    def differences(self, config: RunConfig) -> list[str]:
        """The settings and scenario fields in which `config` departs from the stored ones."""
        stored, asked = (
            {**document, **document["scenario"], "scenario": None, "versions": None}
            for document in (ADDITIONS | self._stored_config(), config.to_dict())
        )
        return [name for name in asked | stored if stored.get(name) != asked.get(name)]

    def has_settings(self, settings: dict[str, Any]) -> bool:
        """Whether the run has these. A damaged one may, and `read_config` then says so."""
        try:
            return all(self._stored_config()[name] == value for name, value in settings.items())
        except (KeyError, TypeError, ValueError):
            return True

    def _stored_config(self) -> Any:
        return json.loads(read_text(self.config_file, max_bytes=_MAX_BYTES))

    def read_config_for_acting(self) -> RunConfig:
        """As `read_config`, without the user's Python objects, which a network does not need."""
        return self.read_config(*OBJECT_FIELDS)

    def write_best(self, weights: Arrays, point: CurvePoint, notes: dict[str, Any]) -> None:
        save_arrays(self.best_file, weights, {"steps": point.steps, "gap": point.gap, **notes})

    def write_last(self, state: Arrays, curve: list[CurvePoint]) -> None:
        save_arrays(self.last_file, state, {"curve": curve})
        self.write_curve(curve)

    def write_curve(self, curve: list[CurvePoint]) -> None:
        lines = [",".join(CurvePoint._fields), *(f"{n},{s:.1f},{gap}" for n, s, gap in curve)]
        write_unless_open(self.curve_file, "\n".join(lines) + "\n")

    def read_last(self) -> tuple[Arrays, list[CurvePoint]]:
        """What `write_last` was given; both are empty if nothing was saved yet."""
        if not self.last_file.exists() and not self.curve_file.exists():
            return {}, []
        state, notes = load_arrays(self.last_file)
        return state, [CurvePoint(*point) for point in notes["curve"]]
