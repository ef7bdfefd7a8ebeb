"""Finished episodes on disk, so that an interrupted run goes on where it stopped."""

import functools
import hashlib
import json
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import vfc_gym
from vfc_gym import Scenario
from vfc_gym.scenario import scenario_to_dict

from ..evaluation.episodes import Plan
from ..evaluation.named_policies import NamedPolicy
from ..evaluation.outcomes import Played
from ..evaluation.user_code import is_reference
from ..storage import package_versions

FORMAT_VERSION = 1
_SHOWS_RESULTS_ONLY = {"commands", "paper", "render", "reporting"}


class FinishedEpisodes:
    """A file for each scenario and policy, with a line for each episode.

    A file's name is a hash of all that its scores depend on: settings, seed, weights, trace and
    code. Changed work is therefore never found. Without a folder, nothing is kept.
    """

    def __init__(self, folder: Path | None, plan: Plan) -> None:
        self._paths: dict[tuple[int, str], Path] = {}
        if folder is None:
            return
        shared = [FORMAT_VERSION, plan.seed, package_versions(), _product_digest()]
        policies = {named.name: _policy_identity(named) for named in plan.policies}
        for point, scenario in enumerate(map(_scenario_identity, plan.scenarios)):
            for name, policy in policies.items():
                identity = json.dumps([shared, scenario, policy], sort_keys=True)
                digest = hashlib.sha256(identity.encode()).hexdigest()
                self._paths[point, name] = folder / f"{digest[:32]}.jsonl"

    def read(self, point: int, name: str) -> dict[int, Played]:
        """The kept episodes, by number."""
        path, episodes = self._paths.get((point, name)), {}
        for line in path.read_bytes().splitlines() if path and path.exists() else []:
            with suppress(ValueError, KeyError, TypeError):  # cut short; it is played again
                stored = json.loads(line)
                episodes[stored["episode"]] = Played.from_json(stored)
        return episodes

    def add(self, point: int, name: str, episode: int, played: Played) -> None:
        """Keep one more episode."""
        if path := self._paths.get((point, name)):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("a", encoding="utf-8") as file:
                # The line feed comes first, to end any line that was cut short.
                file.write("\n" + json.dumps({"episode": episode, **played.to_json()}))

    def forget(self, point: int, name: str) -> None:
        """Drop the kept episodes."""
        self._paths[point, name].unlink(missing_ok=True)


def users_objects(scenario: Scenario) -> list[Any]:
    """The channel and mobility models in `scenario` that the user wrote."""
    plain = str | int | float | tuple | None
    return [value for value in vars(scenario).values() if not isinstance(value, plain)]


def _scenario_identity(scenario: Scenario) -> list[Any]:
    identity: list[Any] = [scenario_to_dict(scenario)]
    identity += map(_source_digest, users_objects(scenario))
    if scenario.trace is not None and Path(scenario.trace).exists():
        status = Path(scenario.trace).stat()  # it may be too large to read for this
        identity += [status.st_size, status.st_mtime_ns]
    return identity


def _policy_identity(named: NamedPolicy) -> list[Any]:
    source = named.source
    if isinstance(source, Path):
        return [named.options, _digest(path for path in source.rglob("*") if path.is_file())]
    if is_reference(source):
        return [named.options, source, _module_digest(source.partition(":")[0])]
    if isinstance(source, str):
        return [named.options, source]
    return [named.name, _source_digest(source)]


def _source_digest(users_object: Any) -> str:
    return _module_digest(getattr(users_object, "__module__", ""))


def _module_digest(module_name: str) -> str:
    file = getattr(sys.modules.get(module_name), "__file__", None)
    return _digest([Path(file)] if file and Path(file).is_file() else [])


@functools.cache
def _product_digest() -> str:
    """Of our own code and shipped weights: an editable install changes under one version."""
    return _digest(
        path
        for root in (Path(vfc_gym.__file__).parent, Path(__file__).parents[1])
        for pattern in ("*.py", "*.safetensors", "*.json")
        for path in root.rglob(pattern)
        if path.relative_to(root).parts[0] not in _SHOWS_RESULTS_ONLY
    )


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths):
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
