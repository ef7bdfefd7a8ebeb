"""The errors that a user can cure. Commands print them as one line, with no traceback."""

import difflib
import importlib.util
from collections.abc import Iterable
from pathlib import Path

_PROJECT_FILE = Path(__file__).parents[1] / "pyproject.toml"  # only a clone has it


class InputError(ValueError):
    """Bad input. The message names the field, file or line, and the cure."""


class UnknownFieldError(InputError, TypeError):
    """A scenario has no field of that name."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


class MissingFileError(InputError, FileNotFoundError):
    """A named file or folder does not exist."""


class MissingExtraError(InputError, ImportError):
    """A feature needs an optional dependency that is not installed."""


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, suggesting the nearest."""
    known = list(choices)
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    cure = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}."
    return InputError(f"Unknown {kind} {name!r}; {cure}")


def require_extra(extra: str, feature: str, *modules: str) -> None:
    """Say how to install `extra` unless all its `modules` can be imported."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise MissingExtraError(f"{feature} needs {module}; run {_install_command(extra)}.")


def _install_command(extra: str) -> str:
    if _PROJECT_FILE.exists():
        return f'pip install ".[{extra}]" in the vfc-gym folder'
    from importlib.metadata import requires  # slow to import

    # Naming the packages works however vfc-gym was installed, and leaves it as it is.
    lines = (line.partition(";") for line in requires("vfc-gym") or ())
    packages = [f'"{name.strip()}"' for name, _, marker in lines if f'extra == "{extra}"' in marker]
    return f"pip install {' '.join(packages)} to get vfc-gym[{extra}]"
