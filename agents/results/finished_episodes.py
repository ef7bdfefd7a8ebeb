"""Finished episodes on disk, so that an interrupted run goes on where it stopped."""

import functools
import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from vfc_gym import Scenario
from vfc_gym.traffic.traces import trace_digest

from ..any_env import Keywords, as_stored
from ..evaluation.contents import Contents, users_objects
from ..evaluation.episodes import Plan
from ..evaluation.fresh_code import UsersCode, digest_of, file_of, product_digest
from ..evaluation.named_policies import NamedPolicy
from ..evaluation.outcomes import Played
from ..evaluation.user_code import is_import_path
from ..storage import package_versions
from .folders import BOUNDS, UNFINISHED

FORMAT_VERSION = 2
_MOST_REMEMBERED = 64  # scenarios

_Lines = dict[tuple[int, str], Played]  # by the episode's number and content
_remembered: dict[Path, _Lines] = {}  # the reference's episodes, by their file


class FinishedEpisodes:
    """A file for each scenario and policy, with a line for each episode.

    A file's name is a hash of the settings, seed, weights, trace and code. A line has the digest
    of its episode's content, and a checksum. Whatever fails to match is played again. The
    reference's episodes are slow to solve, so they are also looked for in the results beside
    this one, and among this process's.

    Args:
        folder: A result's `UNFINISHED`, or None to keep nothing on disk.
        only_bounds: Keep no other policy's episodes.
    """

    def __init__(
        self, folder: Path | None, plan: Plan, contents: Contents, only_bounds: bool = False
    ) -> None:
        self._folder, self._scoring = folder, plan.record.scoring
        self._content_of = functools.cache(contents.of)
        self._files: dict[tuple[int, str], Path] = {}
        kept = [p for p in plan.policies if p.is_reference or (folder and not only_bounds)]
        if not kept:
            return
        shared: list[Any] = [
            FORMAT_VERSION,
            plan.env,
            plan.seed,
            package_versions(),
            product_digest(),
        ]
        if not plan.record.package:
            shared.append(UsersCode.here().digests)  # any of them may be part of the environment
        policies = [(named, _policy_identity(named)) for named in kept]
        for point, scenario in enumerate(map(_scenario_identity, plan.scenarios)):
            for named, policy in policies:
                file = f"{_hash([shared, scenario, policy])}.jsonl"
                self._files[point, named.name] = Path(BOUNDS if named.is_reference else "", file)

    def read(self, point: int, name: str, episodes: int) -> dict[int, Played]:
        """Those of the first `episodes` that are kept, by number."""
        if (file := self._files.get((point, name))) is None:
            return {}
        here = self._read_file(self._folder / file) if self._folder else {}
        elsewhere = dict(_remembered.get(file, {}))
        if self._folder and file.parent.name == BOUNDS:
            beside = self._folder.resolve().parent.parent
            for path in (*beside.glob(f"*/{file}"), *beside.glob(f"*/{UNFINISHED}/{file}")):
                elsewhere |= self._read_file(path)
        found = {}
        for (episode, content), played in (elsewhere | here).items():
            if episode < episodes and content == self._content_of(point, episode):
                found[episode] = played
                if (episode, content) not in here:
                    self.add(point, name, episode, content, played)
        return found

    def add(self, point: int, name: str, episode: int, content: str, played: Played) -> None:
        """Keep one more episode. `content` is its digest in the process that played it."""
        if (file := self._files.get((point, name))) is None:
            return
        if file.parent.name == BOUNDS:
            _remembered.setdefault(file, {})[episode, content] = played
            if len(_remembered) > _MOST_REMEMBERED:
                del _remembered[next(iter(_remembered))]
        if self._folder:
            stored = {"episode": episode, "content": content, **played.to_json()}
            (self._folder / file).parent.mkdir(parents=True, exist_ok=True)
            with (self._folder / file).open("a", encoding="utf-8") as lines:
                # The line feed comes first, to end any line that was cut short.
                lines.write("\n" + json.dumps(stored | {"checksum": _hash([file.name, stored])}))

    def forget(self, point: int, name: str) -> None:
        """Drop the kept episodes."""
        if self._folder:
            (self._folder / self._files[point, name]).unlink(missing_ok=True)

    def _read_file(self, path: Path) -> _Lines:
        lines = {}
        with suppress(OSError):
            for line in path.read_bytes().splitlines():
                with suppress(ValueError, KeyError, TypeError, RecursionError):  # it is damaged
                    stored = dict(json.loads(line))
                    if stored.pop("checksum") == _hash([path.name, stored]):
                        played = Played.from_json(stored, self._scoring)
                        lines[stored["episode"], stored["content"]] = played
        return lines


def _hash(plain_values: Any) -> str:
    return hashlib.sha256(json.dumps(plain_values, sort_keys=True).encode()).hexdigest()[:32]


def _scenario_identity(scenario: Scenario | Keywords) -> list[Any]:
    trace = isinstance(scenario, Scenario) and scenario.trace and trace_digest(scenario.trace)
    return [as_stored(scenario), trace, *map(_source_digest, users_objects(scenario))]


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
    return digest_of(filter(None, [file_of(module_name)]))
