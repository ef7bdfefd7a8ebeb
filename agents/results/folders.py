"""Choosing the folder of a result: never one that holds another, but one to resume in."""

import glob
import itertools
import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vfc_gym import InputError

from ..storage import write_whole

UNFINISHED = "unfinished"  # lies in a result's folder until the result is whole
BOUNDS = "bounds"  # the reference's episodes, which stay with the result
_SIGNATURE = "command.txt"
_PAPER_FIGURES = ("convergence", "cpu_speed", "bandwidth", "partition", "gap_against_time")
_OUTPUTS = (
    *("summary.json", "slots.csv", "tasks.csv", "scenario.toml", "report.html"),
    *("sweep.csv", "sweep.png", "sweep.pdf", "points", "table.tex", "figures", BOUNDS),
    *("trade_off.csv", "sensitivity.csv", "sensitivity.json", "sensitivity.tex"),
    *("table.csv", "table.md", "episodes.csv"),
    *("paper.json", "claims.md", "claims.csv"),
    *(f"{figure}.{kind}" for figure in _PAPER_FIGURES for kind in ("png", "pdf", "csv")),
)


@contextmanager
def working_in(wanted: Path, signature: str, *, named_by_user: bool) -> Iterator[Path]:
    """The folder for the run with `signature`: where it was interrupted, or else a free one.

    That is `wanted`, or if a result would overwrite something there, `wanted-2`, `wanted-3`, ...
    Work may be kept in the folder's `UNFINISHED`, of which only `BOUNDS` outlasts the block.
    """
    wanted = wanted.expanduser()
    was_there = wanted.exists()
    folder = _interrupted_folder(wanted, signature) or _claim(wanted, signature)
    if named_by_user and folder != wanted:
        warnings.warn(f"{wanted} holds another result; this one goes to {folder}.", stacklevel=3)
    try:
        yield folder
    except BaseException:
        if [path.name for path in (folder / UNFINISHED).glob("*")] == [_SIGNATURE]:
            shutil.rmtree(folder / UNFINISHED)  # there is nothing to resume
            if (folder != wanted or not was_there) and not any(folder.iterdir()):
                folder.rmdir()
        raise
    if (folder / UNFINISHED / BOUNDS).exists():
        shutil.copytree(folder / UNFINISHED / BOUNDS, folder / BOUNDS, dirs_exist_ok=True)
    shutil.rmtree(folder / UNFINISHED, ignore_errors=True)


def _candidates(wanted: Path) -> Iterator[Path]:
    if wanted.is_file():
        raise InputError(f"{wanted} is a file; name a folder for the result.")
    yield wanted
    stem = wanted.resolve() if wanted.name in ("", "..") else wanted
    yield from (stem.with_name(f"{stem.name}-{number}") for number in itertools.count(2))


def _is_free(folder: Path) -> bool:
    taken = any(os.path.lexists(folder / name) for name in (*_OUTPUTS, UNFINISHED))
    return not taken and not folder.is_file()


def _interrupted_folder(wanted: Path, signature: str) -> Path | None:
    # Not `_candidates`: earlier folders of the series may have been deleted.
    for folder in [wanted, *sorted(wanted.parent.glob(f"{glob.escape(wanted.name)}-[0-9]*"))]:
        with suppress(OSError):
            if (folder / UNFINISHED / _SIGNATURE).read_bytes() == signature.encode():
                return folder
    return None


def _claim(wanted: Path, signature: str) -> Path:
    for folder in filter(_is_free, _candidates(wanted)):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with suppress(FileExistsError):  # another run has just taken it
                (folder / UNFINISHED).mkdir()
                break
        except OSError as error:
            raise InputError(
                f"Cannot write to {folder} ({error.strerror}); name another folder with --out."
            ) from None
    write_whole(folder / UNFINISHED / _SIGNATURE, signature)
    return folder
