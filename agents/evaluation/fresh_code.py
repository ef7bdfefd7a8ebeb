"""Making sure that a worker, which may outlive many edits, runs the code that the user has now."""

import functools
import hashlib
import importlib
import os
import sys
import sysconfig
import warnings
from collections.abc import Iterable
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, NamedTuple

import vfc_gym
from vfc_gym import InputError

_STDLIB = sysconfig.get_path("stdlib")
_SHOWS_RESULTS_ONLY = {"commands", "paper", "render", "reporting"}
# Objects of these outlive a run, so they are imported once even from an editable install.
_IMPORTED_ONCE = {
    *("__main__", "__mp_main__", "vfc_gym", "vfc_agents", "vfc_launch"),
    *("gymnasium", "stable_baselines3", "dask", "distributed", "joblib", "cloudpickle"),
}
_first_seen: dict[str, tuple[Any, str]] = {}  # a module's spec, which a reload replaces, and digest
_put_on_path: list[str] = []


class UsersCode(NamedTuple):
    """Where the user's process finds its code, and what is in it."""

    process: tuple[int, int]
    folder: str
    path: tuple[str, ...]
    digests: tuple[tuple[str, str], ...]  # of each module
    product: str

    @classmethod
    def here(cls, named: Iterable[str] = ()) -> "UsersCode":
        """This process's. `named` are modules that count even if they are installed."""
        files = _users_files() | {n: f for n in named if (f := _file_of(sys.modules.get(n)))}
        path = [str(Path(entry).absolute()) for entry in sys.path if not _is_installed(entry)]
        digests = tuple((name, digest_of([file])) for name, file in files.items())
        folder = str(Path.cwd())
        return cls(_this_process(), folder, (*path, folder), digests, product_digest())

    def adopt(self) -> None:
        """In a worker, forget all that an earlier run imported, and look where the user looks."""
        if self.process == _this_process():
            return  # a cluster of threads
        if self.product != product_digest():
            raise InputError(
                "A worker runs another version of vfc-gym than this process; install the same "
                "one everywhere, and restart the workers and Python."
            )
        packages = {name.partition(".")[0] for name in _users_files()}
        for name in list(sys.modules):
            if name.partition(".")[0] in packages or name in dict(self.digests):
                del sys.modules[name]
        for entry in set(_put_on_path).intersection(sys.path):
            sys.path.remove(entry)
        sys.path[:0] = _put_on_path[:] = list(dict.fromkeys(self.path))
        with suppress(OSError):
            os.chdir(self.folder)
        importlib.invalidate_caches()

    def check(self) -> None:
        """In a worker, refuse a module that was imported from a file with other content."""
        for name, digest in self.digests:
            if (file := _file_of(sys.modules.get(name))) and digest_of([file]) != digest:
                raise InputError(
                    f"A worker's {file} is not the {name} that this process has; give every "
                    "machine the same files, and do not edit them during a run."
                )


def warn_of_stale_modules() -> None:
    """This process too may hold a module whose file has changed, or another folder's."""
    for name, file in _users_files().items():
        spec, digest = sys.modules[name].__spec__, digest_of([file])
        if name not in _first_seen or _first_seen[name][0] is not spec:
            _first_seen[name] = spec, digest
        near = None if "." in name else PathFinder.find_spec(name, [str(Path.cwd())])
        if near and near.origin and digest_of([Path(near.origin)]) != digest:
            warnings.warn(
                f"{name} was imported from {file}, not from this folder; restart Python to "
                f"score {near.origin}.",
                stacklevel=2,
            )
        elif _first_seen[name][1] != digest:
            warnings.warn(
                f"{file} has changed since it was imported. This process runs the old code until "
                f"importlib.reload({name}), and workers run the new.",
                stacklevel=2,
            )


@functools.cache
def product_digest() -> str:
    """Of our own code and shipped weights: an editable install changes under one version."""
    return digest_of(
        path
        for root in (Path(vfc_gym.__file__).parent, Path(__file__).parents[1])
        for pattern in ("*.py", "*.safetensors", "*.json")
        for path in root.rglob(pattern)
        if path.relative_to(root).parts[0] not in _SHOWS_RESULTS_ONLY
    )


def digest_of(paths: Iterable[Path]) -> str:
    """Of the files' content, wherever they lie."""
    digest = hashlib.sha256()
    for path in sorted(paths):
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _users_files() -> dict[str, Path]:
    """The imported modules that are not installed, but for packages with compiled parts."""
    files = {
        name: file
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] not in _IMPORTED_ONCE
        and not _is_installed(_file_name(module))
        and (file := _file_of(module))
    }
    compiled = {name.partition(".")[0] for name, file in files.items() if file.suffix != ".py"}
    return {name: file for name, file in files.items() if name.partition(".")[0] not in compiled}


def _file_name(module: Any) -> str:
    return str(getattr(module, "__dict__", {}).get("__file__") or "")  # wakes no lazy module


def _file_of(module: Any) -> Path | None:
    file = Path(_file_name(module))
    return file if file.is_absolute() and file.is_file() else None


def _is_installed(path: str) -> bool:
    return "site-packages" in path or "dist-packages" in path or path.startswith(_STDLIB)


def _this_process() -> tuple[int, int]:
    return os.getpid(), id(_first_seen)
