"""Which of a row's policies count as training seeds of their own."""

import hashlib
import warnings
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from vfc_gym import InputError

from ..training.run_folder import RunFolder
from ..training.tensor_files import load_arrays

_RESUME = "go on with train.py --resume."


def counted_seeds(row: str, policies: Sequence[tuple[Any, Mapping[str, Any]]]) -> list[int]:
    """The indices of those (source, options) that count. A warning names each of the others.

    A repeated policy would make the row's interval too narrow, and a run that was stopped before
    its first round of training would pull the mean towards an untrained network. A run that did
    train and learned nothing still counts, since leaving it out would flatter the method.
    """
    firsts: dict[Hashable, int] = {}
    for index, (source, options) in enumerate(policies):
        done, planned = _steps(RunFolder(source)) if isinstance(source, Path) else (None, 0)
        if done == 0 and len(policies) > 1:
            _warn(f"{source} has not trained yet, so {row} leaves it out; {_RESUME}")
        elif firsts.setdefault((_identity(source), repr(options)), index) != index:
            _warn(f"{row} holds the same policy more than once, and counts it as one seed.")
        elif done is not None and done < planned:
            _warn(f"{source} has trained for only {done:,} of its {planned:,} steps; {_RESUME}")
    if not firsts:
        raise InputError(f"No run of {row} has trained yet; {_RESUME}")
    return list(firsts.values())


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def _steps(folder: RunFolder) -> tuple[int | None, int]:
    """The steps that a run has done, if its files say so, and those that it was to do."""
    with suppress(InputError):  # loading the run reports the damage that matters
        planned = folder.read_config_for_acting().steps
        if folder.last_file.exists():
            return folder.read_last()[1][-1].steps, planned
        # Its best weights are all that is needed to share a run, and the first to be written.
        if not folder.best_file.exists() or load_arrays(folder.best_file)[1]["steps"] == 0:
            return 0, planned
    return None, 0


def _identity(source: Any) -> Hashable:
    """A run is known by its weights, so that a copy of it is no further seed."""
    if isinstance(source, Path):
        with suppress(OSError):
            return hashlib.sha256(RunFolder(source).best_file.read_bytes()).digest()
    return source if isinstance(source, str | Path) else id(source)
