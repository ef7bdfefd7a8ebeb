"""Noticing that a process runs other code than the user has now."""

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

# Homebrew's Python names its standard library through a link, and imports it from the real place.
_STDLIB = Path(sysconfig.get_path("stdlib")).resolve()
_SHOWS_RESULTS_ONLY = {"commands", "paper", "render", "reporting"}
_NOT_USERS = {"__main__", "__mp_main__", "vfc_gym", "vfc_agents", "vfc_launch"}
_first_seen: dict[str, tuple[Any, str]] = {}  # a module's spec, which a reload replaces, and digest


class UsersCode(NamedTuple):
    """Where the user's process finds its code, and what is in it."""

    folder: str
    path: tuple[str, ...]
    digests: tuple[tuple[str, str], ...]  # of each module
    product: str

    @classmethod
    def here(cls, named: Iterable[str] = ()) -> "UsersCode":
        """This process's. `named` are modules that count even if they are installed."""
        files = _users_files() | {name: file for name in named if (file := file_of(name))}
        path = [str(Path(entry).absolute()) for entry in sys.path if not _is_installed(entry)]
        digests = tuple((name, digest_of([file])) for name, file in files.items())
        folder = str(Path.cwd())
        return cls(folder, (*path, folder), digests, product_digest())

    def make_importable(self) -> None:
        """For Dask's workers alone: they were started anywhere, and inherit nothing from us."""
        sys.path[:] = dict.fromkeys([*self.path, *sys.path])
        with suppress(OSError):
            os.chdir(self.folder)
        importlib.invalidate_caches()

    def check(self) -> None:
        """In a worker, refuse code that was imported with other content than the user's has."""
        if self.product != product_digest():
            raise InputError(
                "A worker runs another version of vfc-gym than this process; install the same "
                "one everywhere, and restart the workers and Python."
            )
        for name, digest in self.digests:
            if (file := file_of(name)) and _digest_as_imported(name, file) != digest:
                raise InputError(
                    f"A worker imported {file} when it was not the {name} that you have now; give "
                    "every machine the same files, and restart Dask's workers after an edit."
                )


def warn_of_stale_modules() -> None:
    """This process too may hold a module whose file has changed, or another folder's."""
    for name, file in _users_files().items():
        imported, digest = _digest_as_imported(name, file), digest_of([file])
        near = None if "." in name else PathFinder.find_spec(name, [str(Path.cwd())])
        if near and near.origin and digest_of([Path(near.origin)]) != digest:
            warnings.warn(
                f"{name} was imported from {file}, not from this folder; restart Python to "
                f"score {near.origin}.",
                stacklevel=2,
            )
        elif imported != digest:
            warnings.warn(
                f"{file} has changed since it was imported. This process runs the old code until "
                f"importlib.reload({name}), and workers run the new.",
                stacklevel=2,
            )


@functools.cache
def product_digest() -> str:
    """Of our own code and shipped weights: an editable install changes under one version."""
    return "".join(
        digest_of(
            path
            for pattern in ("*.py", "*.safetensors", "*.json")
            for path in root.rglob(pattern)
            if path.relative_to(root).parts[0] not in _SHOWS_RESULTS_ONLY
        )
        for root in (Path(vfc_gym.__file__).parent, Path(__file__).parents[1])
    )


def digest_of(paths: Iterable[Path]) -> str:
    """Of the files' content, wherever they lie, and whichever line ends their code has."""
    digest = hashlib.sha256()
    for path in sorted(paths, key=Path.as_posix):
        with path.open("rb") as file:
            if path.suffix in (".py", ".json"):
                digest.update(hashlib.sha256(file.read().replace(b"\r\n", b"\n")).digest())
            else:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def file_of(module_name: str) -> Path | None:
    """The file of a module that has been imported from one."""
    file = Path(_file_name(module_name))
    return file if file.is_absolute() and file.is_file() else None


def _digest_as_imported(name: str, file: Path) -> str:
    spec = sys.modules[name].__spec__
    if name not in _first_seen or _first_seen[name][0] is not spec:
        _first_seen[name] = spec, digest_of([file])
    return _first_seen[name][1]


def _users_files() -> dict[str, Path]:
    """The imported Python files that are not installed."""
    return {
        name: file
        for name in list(sys.modules)
        if name.partition(".")[0] not in _NOT_USERS
        and _file_name(name).endswith(".py")
        and not _is_installed(_file_name(name))
        and (file := file_of(name))
    }


def _file_name(module_name: str) -> str:
    attributes = getattr(sys.modules.get(module_name), "__dict__", {})  # wakes no lazy module
    return str(attributes.get("__file__") or "")


def _is_installed(path: str) -> bool:
    is_package = "site-packages" in path or "dist-packages" in path
    return is_package or Path(path).resolve().is_relative_to(_STDLIB)
