"""Finished episodes on disk, so that an interrupted run goes on where it stopped."""

import hashlib
import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from vfc_gym import Scenario
from vfc_gym.scenario import scenario_to_dict

from ..evaluation.episodes import Plan
from ..evaluation.fresh_code import digest_of, product_digest
from ..evaluation.named_policies import NamedPolicy
from ..evaluation.outcomes import Played
from ..evaluation.user_code import is_import_path
from ..storage import package_versions
from .folders import BOUNDS, UNFINISHED

FORMAT_VERSION = 1
_MOST_REMEMBERED = 64  # scenarios
_remembered: dict[str, dict[int, Played]] = {}  # the reference's episodes, by their file's name


class FinishedEpisodes:
    """A file for each scenario and policy, with a line for each episode.

    A file's name is a hash of all that its scores depend on: settings, seed, weights, trace and
    code. Changed work is therefore never found. The reference's episodes are slow to solve, so
    they are also looked for in the results beside this one, and among this process's.

    Args:
        folder: A result's `UNFINISHED`, or None to keep nothing on disk.
        only_bounds: Keep no other policy's episodes.
    """

    def __init__(self, folder: Path | None, plan: Plan, only_bounds: bool = False) -> None:
        self._folder, self._scoring = folder, plan.record.scoring
        self._files: dict[tuple[int, str], Path] = {}
        # A user's model may have changed unseen, so its bounds are not handed from run to run.
        self._can_share = not any(map(users_objects, plan.scenarios))
        kept = [p for p in plan.policies if p.is_reference or (folder and not only_bounds)]
        if not kept:
            return
        shared = [FORMAT_VERSION, plan.env, plan.seed, package_versions(), product_digest()]
        policies = [(named, _policy_identity(named)) for named in kept]
        for point, scenario in enumerate(plan.scenarios):
            for named, policy in policies:
                identity = json.dumps(
                    [shared, _scenario_identity(scenario), policy], sort_keys=True
                )
                file = f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}.jsonl"
                self._files[point, named.name] = Path(BOUNDS if named.is_reference else "", file)

    def read(self, point: int, name: str) -> dict[int, Played]:
        """The kept episodes, by number."""
        if (file := self._files.get((point, name))) is None:
            return {}
        episodes = self._read_file(self._folder / file) if self._folder else {}
        if self._can_share and file.parent.name == BOUNDS:
            found = dict(_remembered.get(file.name, {}))
            if self._folder:
                beside = self._folder.resolve().parent.parent
                for path in (*beside.glob(f"*/{file}"), *beside.glob(f"*/{UNFINISHED}/{file}")):
                    found |= self._read_file(path)
            for episode in found.keys() - episodes.keys():
                self.add(point, name, episode, episodes.setdefault(episode, found[episode]))
        return episodes

    def add(self, point: int, name: str, episode: int, played: Played) -> None:
        """Keep one more episode."""
        if (file := self._files.get((point, name))) is None:
            return
        if self._can_share and file.parent.name == BOUNDS:
            _remembered.setdefault(file.name, {})[episode] = played
            if len(_remembered) > _MOST_REMEMBERED:
                del _remembered[next(iter(_remembered))]
        if self._folder:
            (self._folder / file).parent.mkdir(parents=True, exist_ok=True)
            with (self._folder / file).open("a", encoding="utf-8") as lines:
                # The line feed comes first, to end any line that was cut short.
                lines.write("\n" + json.dumps({"episode": episode, **played.to_json()}))

    def forget(self, point: int, name: str) -> None:
        """Drop the kept episodes."""
        if self._folder:
            (self._folder / self._files[point, name]).unlink(missing_ok=True)

    def _read_file(self, path: Path) -> dict[int, Played]:
        episodes = {}
        with suppress(OSError):
            for line in path.read_bytes().splitlines():
                with suppress(ValueError, KeyError, TypeError):  # cut short; it is played again
                    stored = json.loads(line)
                    episodes[stored["episode"]] = Played.from_json(stored, self._scoring)
        return episodes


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
        return [named.options, digest_of(path for path in source.rglob("*") if path.is_file())]
    if is_import_path(source):
        return [named.options, source, _module_digest(source.partition(":")[0])]
    if isinstance(source, str):
        return [named.options, source]
    return [named.name, _source_digest(source)]


def _source_digest(users_object: Any) -> str:
    return _module_digest(getattr(users_object, "__module__", ""))


def _module_digest(module_name: str) -> str:
    file = getattr(sys.modules.get(module_name), "__file__", None)
    return digest_of([Path(file)] if file and Path(file).is_file() else [])
