"""Finding a user's own Python object, named as `module:attribute`."""

import importlib
import re
import sys
from functools import reduce
from pathlib import Path
from typing import Any

from vfc_gym.errors import InputError, unknown

_REFERENCE = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")


def is_import_path(text: object) -> bool:
    """Whether `text` has the form `module:attribute`."""
    return isinstance(text, str) and _REFERENCE.fullmatch(text) is not None


def dotted(text: str) -> str:
    """`folder/file.py:attribute`, as a shell completes it, as `folder.file:attribute`."""
    file, colon, attribute = text.rpartition(":") if ":" in text else (text, "", "")
    if not (file.endswith(".py") and (path := Path(file)).is_file()):
        return text
    if not colon:
        raise InputError(f"Say which object in {file} you mean, as in {file}:policy.")
    reference = f"{'.'.join(path.with_suffix('').parts)}:{attribute}"
    if not is_import_path(reference):
        raise InputError(
            f"Python cannot import {text} from here; run the command in the file's folder, "
            "and use only letters, digits and _ in its name."
        )
    return reference


def import_object(reference: str) -> Any:
    """The object that `reference` names. Its module may lie in the current folder."""
    module_name, _, attribute = reference.partition(":")
    # An installed command does not have the current folder on its path, as a script has.
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.insert(0, folder)
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:  # a script may parse our flags, and exit
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(
            f"{error.name}."
        ):
            raise InputError(
                f"There is no module {module_name!r} for {reference}; "
                "run the command in the folder that holds it, or install it."
            ) from None
        raise InputError(f"Importing {module_name} raised {describe(error)}") from error
    try:
        return reduce(getattr, attribute.split("."), module)
    except AttributeError:
        public = [name for name in vars(module) if not name.startswith("_")]
        raise unknown(f"attribute of {module_name}", attribute, public) from None


def describe(error: BaseException) -> str:
    """An exception in one line."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split()).removesuffix(":")
