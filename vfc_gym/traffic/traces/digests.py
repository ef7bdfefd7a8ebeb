"""Telling traces apart by their content."""

import hashlib
import os
import time
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from ...errors import InputError
from ...text import file_errors
from . import highd

# The coarsest clock of a file system. Within one tick, a file can change and keep its times.
_FILE_CLOCK_TICK_S = 2.0


def trace_digest(path: str | os.PathLike[str]) -> str:
    """A SHA-256, in hex, of every byte that `load_trace(path)` may read, side files included.

    It depends on neither the file's folder nor its date, and on no option of `load_trace`.
    """
    with file_errors(path):
        file = Path(path).expanduser().resolve()
        if file.exists() and not file.is_file() and not file.is_dir():
            raise InputError(f"{path} is a pipe or a device; save the trace to a file first.")
        files = (file, *highd.meta_files(file))
        stamps = tuple(
            (s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in map(Path.stat, files)
        )
        # No copy can keep a file's change time, so a file that has kept it need not be read again.
        # On Windows, st_ctime is the time of creation and proves nothing.
        age_s = time.time() - max(changed_ns for *_, changed_ns in stamps) / 1e9
        if os.name == "posix" and age_s > _FILE_CLOCK_TICK_S:
            return _remembered(files, stamps)
        return digest_of(files)


def digest_of(files: Iterable[Path]) -> str:
    """A SHA-256, in hex, of the files' contents in this order."""
    digest = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


@lru_cache
def _remembered(files: tuple[Path, ...], stamps: object) -> str:
    return digest_of(files)
