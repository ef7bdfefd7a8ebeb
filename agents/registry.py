"""Policies by name. Each module is imported when asked for, as cvxpy and torch load slowly."""

import inspect
import json
import os
from pathlib import Path
from typing import Any

from vfc_gym.errors import InputError, MissingFileError, unknown
from vfc_gym.text import read_text

from .policy import Policy
from .record import Record, record_of, records

POLICY_NAMES = tuple({name: 0 for record in records().values() for name in record.policies})


def make(
    name_or_run_folder: str | os.PathLike[str], /, *, env: str | None = None, **options: Any
) -> Policy:
    """The policy of that name, or the one that a training run saved in that folder.

    A name wins over a folder of the same name; write "./rbmm" for the folder. `env` chooses among
    environments that share a name. Without it, `predict` serves whichever of them it is shown.

    Raises:
        InputError: The name, the folder, an option or its value is not known.
    """
    source = name_or_run_folder
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a policy's name or folder, not {type(source).__name__}.")
    if isinstance(source, str) and source in POLICY_NAMES:
        record = _owner(source, env)
        policy = _call(record, record.policies[source], source, (), options)
        if env is None and sum(source in other.policies for other in records().values()) > 1:
            policy._namesake = _Namesakes(source, options)
        return policy
    folder = Path(source).expanduser()
    if (folder / "config.json").is_file():
        record = record_of(_env_id(folder / "config.json"))
        return _call(record, "loading:load_run", str(source), (folder,), options)
    if os.path.exists(source) or str(source) != folder.name:  # noqa: PTH110 (Path("") exists)
        raise MissingFileError(
            f"{str(source)!r} holds no config.json; give the folder of a training run."
        )
    raise unknown("policy", str(source), POLICY_NAMES)


class _Namesakes:
    """The policies of one name by environment, each made when it is first needed."""

    def __init__(self, name: str, options: dict[str, Any]) -> None:
        self._name, self._options = name, options
        self._made: dict[str, Policy] = {}

    def __call__(self, env: str) -> Policy:
        if env not in self._made:
            self._made[env] = make(self._name, env=env, **self._options)
        return self._made[env]


def _owner(name: str, env: str | None) -> Record:
    owners = [record for record in records().values() if name in record.policies]
    for owner in owners:
        if env is None or owner in (record_of(env), record_of(env).extends):
            return owner
    raise InputError(f"{name} is a policy for {owners[0].id}; add --env {owners[0].id}.")


def _env_id(config_file: Path) -> object:
    try:
        config = json.loads(read_text(config_file, max_bytes=2**24))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{config_file}, line {error.lineno}: {error.msg}; restore the file or train again."
        ) from None
    return config.get("env") if isinstance(config, dict) else None


def _call(
    record: Record, maker_path: str, name: str, args: tuple[Path, ...], options: dict[str, Any]
) -> Policy:
    """Import "module:attribute" and call it, refusing an option that it does not take."""
    module, attribute = maker_path.split(":")
    maker = getattr(record.module(module), attribute)
    parameters = list(inspect.signature(maker).parameters.values())[len(args) :]
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters):
        known = [parameter.name for parameter in parameters]
        for option in options:
            if not known:
                raise InputError(f"{name} takes no options; leave {option} out.")
            if option not in known:
                raise unknown(f"{name} option", option, known)
    policy = maker(*args, **options)
    policy.env_id = record.id
    return policy
