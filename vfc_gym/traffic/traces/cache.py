"""Large traces kept on disk once read, so that other processes map them and share their memory."""

import contextlib
import functools
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .digests import digest_of

FORMAT_VERSION = 2
_MAX_BYTES = 10 * 10**9
_MAX_ENTRIES = 32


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


def read_once(key: object, read: Callable[[], Entry]) -> Entry:
    """The entry stored for `repr(key)`. If there is none, one process reads while others wait."""
    from filelock import FileLock

    if (root := folder()) is None:
        return read()
    place = root / hashlib.sha256(repr((key, _code_digest())).encode()).hexdigest()[:32]
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError, NotImplementedError):  # With no lock, each one reads.
            held.enter_context(FileLock(place.with_suffix(".lock")))
        if stored := _open(place):
            return stored
        shutil.rmtree(place, ignore_errors=True)
        entry = read()
        with contextlib.suppress(OSError):  # A full disk only costs the next process its time.
            _store(place, entry)
            _evict(root, keep=place)
        return _open(place) or entry


@functools.cache
def _code_digest() -> str:
    """What another version of the readers made of a file is not reused."""
    here = Path(__file__).parent
    return digest_of([*sorted(here.glob("*.py")), here.parents[1] / "text.py"])


def _checksum(place: Path, key_name: str) -> bytes:
    return (key_name + digest_of([place / "index.json", *sorted(place.glob("*.npy"))])).encode()


def _open(place: Path) -> Entry | None:
    """None if the entry is missing, or differs in any byte from what was stored."""
    with contextlib.suppress(OSError):
        if (place / "checksum").read_bytes() == _checksum(place, place.name):
            index = json.loads((place / "index.json").read_bytes())
            arrays = {
                name: np.asarray(np.load(place / f"{name}.npy", mmap_mode="c"))
                for name in index["arrays"]
            }
            os.utime(place)
            return Entry(index["ids"], arrays, index["notes"])
    return None


def _store(place: Path, entry: Entry) -> None:
    """Write beside `place` and rename, so that no file changes once another process maps it."""
    with tempfile.TemporaryDirectory(dir=place.parent) as name:
        draft = Path(name)
        for column, values in entry.arrays.items():
            np.save(draft / f"{column}.npy", values)
        index = entry._asdict() | {"arrays": list(entry.arrays), "format_version": FORMAT_VERSION}
        (draft / "index.json").write_text(json.dumps(index))
        (draft / "checksum").write_bytes(_checksum(draft, place.name))
        draft.rename(place)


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
