"""Large traces kept on disk once read, so that other processes map them and share their memory."""

import contextlib
import functools
import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

FORMAT_VERSION = 1
_MAX_BYTES = 10 * 10**9
_MAX_ENTRIES = 32
_HASHED_END_BYTES = 1 << 18


class Entry(NamedTuple):
    """All that reading a file gives, its warnings included."""

    ids: list[str]
    arrays: Mapping[str, np.ndarray]
    notes: list[str]


def folder() -> Path | None:
    """Where traces are kept; None if that cannot be written to."""
    with contextlib.suppress(OSError, RuntimeError):
        path = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "vfc-gym", "traces")
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if os.access(path, os.W_OK):
            return path
    return None


def fingerprint(paths: Iterable[Path]) -> str:
    """A text that changes whenever one of the files does.

    A copy can keep the size and modification time, but not the change time. Both ends of the
    content count too, since a small file can be written twice within one tick of that clock.
    """
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            times_ns = status.st_mtime_ns, status.st_ctime_ns
            digest.update(repr((path, status.st_ino, status.st_size, times_ns)).encode())
            digest.update(file.read(_HASHED_END_BYTES))
            file.seek(max(file.tell(), status.st_size - _HASHED_END_BYTES))
            digest.update(file.read(_HASHED_END_BYTES))
    return digest.hexdigest()


def read_once(key: object, read: Callable[[], Entry]) -> Entry:
    """The entry stored for `repr(key)`. If there is none, one process reads while others wait."""
    from filelock import FileLock

    if (root := folder()) is None:
        return read()
    place = root / hashlib.sha256(repr((key, _code_digest())).encode()).hexdigest()[:32]
    with FileLock(place.with_suffix(".lock")):
        if stored := _open(place):
            return stored
        entry = read()
        try:
            _store(place, entry)
            _evict(root, keep=place)
        except OSError:  # A full disk only costs the next process its time.
            shutil.rmtree(place, ignore_errors=True)
        return _open(place) or entry


@functools.cache
def _code_digest() -> str:
    """What another version of the readers made of a file is not reused."""
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), here.parents[1] / "text.py"]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


def _open(place: Path) -> Entry | None:
    """None if the entry is missing, unfinished or cut short."""
    try:
        index = json.loads((place / "index.json").read_bytes())
        arrays = {
            name: np.asarray(np.load(place / f"{name}.npy", mmap_mode="c"))
            for name in index["arrays"]
        }
        os.utime(place)
        return Entry(index["ids"], arrays, index["notes"])
    except (OSError, ValueError, EOFError, KeyError):
        return None


def _store(place: Path, entry: Entry) -> None:
    shutil.rmtree(place, ignore_errors=True)
    place.mkdir()
    for name, values in entry.arrays.items():
        with (place / f"{name}.npy").open("wb") as file:
            np.save(file, values)
            file.flush()
            os.fsync(file.fileno())
    # The index comes last: it marks the entry as whole.
    index = entry._asdict() | {"arrays": list(entry.arrays), "format_version": FORMAT_VERSION}
    (place / "index.json").write_text(json.dumps(index))


def _evict(root: Path, keep: Path) -> None:
    """Remove the entries used longest ago. A process that has mapped one can go on using it."""
    with contextlib.suppress(FileNotFoundError):  # Another process is evicting too.
        places = sorted(root.glob("*/"), key=lambda place: -place.stat().st_mtime)
        total_bytes = 0
        for rank, place in enumerate(places):
            total_bytes += sum(file.stat().st_size for file in place.iterdir())
            if place != keep and (rank >= _MAX_ENTRIES or total_bytes > _MAX_BYTES):
                shutil.rmtree(place, ignore_errors=True)
                place.with_suffix(".lock").unlink(missing_ok=True)
