"""Writing results so that none is overwritten unasked or left half written."""

import errno
import itertools
import os
import platform
import uuid
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import metadata
from pathlib import Path

from vfc_gym import InputError

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)
_PACKAGES = (
    "vfc-gym",
    "gymnasium",
    "numpy",
    "numba",
    "scipy",
    "cvxpy",
    "clarabel",
    "scs",
    "cma",
    "torch",
    "stable-baselines3",
)


def write_whole(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write a file, text as UTF-8, so that a reader finds either all of it or what was there."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(data.encode(errors="backslashreplace") if isinstance(data, str) else data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def locked(lock_file: Path, refusal: str) -> Iterator[None]:
    """Keep other processes out of a folder, or raise `refusal` if one of them is in it.

    The system frees the lock even if the process is killed. Some network file systems have no
    locks, and there the work goes on after a warning.
    """
    import filelock  # slow to import, and reading needs no lock

    with ExitStack() as held:
        try:
            held.enter_context(filelock.FileLock(lock_file).acquire(blocking=False))
        except filelock.Timeout:
            raise InputError(refusal) from None
        except (NotImplementedError, OSError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
                raise
            warnings.warn(
                f"The file system of {lock_file.parent} has no locks; take care that no other "
                "run writes to that folder.",
                stacklevel=3,
            )
        yield


def check_version(path: Path, version: object, readable: int) -> None:
    """Refuse a file that a later release wrote."""
    if version != readable:
        raise InputError(
            f"{path} has format_version {version!r}, but this release reads {readable}; "
            "upgrade vfc-gym."
        )


def package_versions() -> dict[str, str]:
    """The versions of Python and of the installed packages that results depend on."""
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


def first_free_folder(stem: Path) -> Path:
    """The first of `stem`, `stem-2`, `stem-3`, ... that does not exist. It is not created."""
    others = (stem.with_name(f"{stem.name}-{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([stem], others) if not os.path.lexists(path))
