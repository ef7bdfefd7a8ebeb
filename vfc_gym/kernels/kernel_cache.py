"""Numba's cache on disk, made safe against edits, damage and processes that start together.

By itself Numba watches only the file that defines a function, so it keeps running an old callee or
constant. Here the folder is named by all our sources, so that an edit leads to another folder.
"""

import hashlib
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np

_PACKAGE = Path(__file__).parents[1]
_CONFIG: Any = numba.config
_KEPT_FOLDERS = 8
_LOCK_TIMEOUT_S = 300  # Its holder may have been suspended.
# Without this, two threads could each wait for a lock that the other holds.
_ONE_THREAD = threading.RLock()
# By package: the digest of its sources when this process first read them.
_FIRST_SOURCES: dict[Path, str] = {}


def cached_njit(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit(function, cache=True)`, in our folder. Other Numba code keeps its own."""
    if (folder := _folder_for(function)) is not None:
        users_folder, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):  # Numba found no place that it can write to.
                kernel: Any = numba.njit(function, cache=True, **options)
                if (place := Path(kernel.stats.cache_path)).is_relative_to(folder):
                    kernel.compile = partial(_compile, kernel, kernel.compile, place)
                    return kernel
        finally:
            _CONFIG.CACHE_DIR = users_folder
    return numba.njit(function, **options)


def _compile(kernel: Any, compile: Callable[[Any], Any], place: Path, signature: Any) -> Any:
    """Load or compile one kernel, whose files in `place` no other process may touch meanwhile.

    Numba would run a damaged file, and processes that save at once can mix up their signatures.
    """
    from filelock import FileLock  # slow to import

    if signature in kernel.signatures:
        return compile(signature)
    checksum = place / "checksum"
    with _ONE_THREAD, ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # Some file systems have no locks.
            held.enter_context(FileLock(place / "lock", _LOCK_TIMEOUT_S, is_singleton=True))
        files, is_whole = sorted(place.glob("*.nb*")), False
        with suppress(OSError):
            is_whole = checksum.read_bytes() == _digest(files).encode()
        if not is_whole:
            _announce_compilation()
            for file in files:
                file.unlink(missing_ok=True)
        misses = kernel.stats.cache_misses.total()
        try:
            return compile(signature)
        except OSError:  # A full disk, after compiling. It only costs the next process its time.
            return compile(signature)
        finally:
            if kernel.stats.cache_misses.total() > misses:
                with suppress(OSError):
                    checksum.write_text(_digest(sorted(place.glob("*.nb*"))))


def _folder_for(function: Callable[..., Any]) -> Path | None:
    """A folder for this kernel alone, within that of our sources and its own package's."""
    package = sys.modules.get(function.__module__.partition(".")[0])
    packages = dict.fromkeys([_PACKAGE, *map(Path, getattr(package, "__path__", ()))])
    sources = [_sources_digest(path, int(time.monotonic())) for path in packages]
    # After an edit, this process may hold old modules and new ones, and neither folder would fit.
    if sources != list(map(_FIRST_SOURCES.setdefault, packages, sources)):
        return None
    # Numba tells processors apart by itself.
    tools = sys.version, numba.__version__, np.__version__, _CONFIG.OPT, _CONFIG.BOUNDSCHECK
    if (folder := _open_folder(_digest((), repr((sources, tools))))) is None:
        return None
    name = f"{function.__module__}.{function.__qualname__}"
    return folder / hashlib.sha256(name.encode()).hexdigest()[:8]  # Windows needs short paths.


@lru_cache
def _sources_digest(package: Path, second: int) -> str:
    """The sources are read again once a `second`, and not for each kernel."""
    files: list[Path] = []
    for parent, folders, names in os.walk(package):
        folders[:] = set(folders) - {"__pycache__"}
        files += (Path(parent, name) for name in names if name.endswith(".py"))
    return _digest(sorted(filter(Path.is_file, files)))


@cache
def _open_folder(version: str) -> Path | None:
    """Use the first place that can be written to, and remove the folders used longest ago."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    chosen = [Path(_CONFIG.CACHE_DIR, "vfc-gym")] if _CONFIG.CACHE_DIR else []
    for root in (*chosen, _PACKAGE / "__pycache__", Path(user_cache, "vfc-gym")):
        folder = root.absolute() / "kernels" / version
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            os.utime(folder)
            with suppress(OSError):  # Another process is removing them too.
                by_use = sorted(folder.parent.glob("*/"), key=lambda other: -other.stat().st_mtime)
                for old in by_use[_KEPT_FOLDERS:]:
                    shutil.rmtree(old, ignore_errors=True)
            if os.access(folder, os.W_OK):
                return folder
    print("vfc-gym has no folder to keep its kernels in; set NUMBA_CACHE_DIR.", file=sys.stderr)
    return None


@cache
def _announce_compilation() -> None:
    print(
        "vfc-gym is compiling its kernels, which takes some seconds. Later runs reuse them.",
        file=sys.stderr,
    )


def _digest(files: Iterable[Path], text: str = "") -> str:
    digest = hashlib.sha256(text.encode())
    for file in files:
        digest.update(file.name.encode() + hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()[:16]
