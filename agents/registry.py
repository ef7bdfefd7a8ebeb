"""Policies by name. Each module is imported when asked for, as cvxpy and torch load slowly."""

import importlib
import inspect
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vfc_gym.errors import InputError, MissingFileError, unknown
from vfc_gym.text import read_text

from .policy import JOINT_ENV, Policy

_MAKERS = {
    "local": "split.baselines.simple:Local",
    "random": "split.baselines.simple:Random",
    "equal": "split.baselines.simple:Equal",
    "optimal": "split.baselines.simple:Optimal",
    "rbmm": "split.baselines.rbmm:RBMM",
    "vlc-only": "split.baselines.rbmm:VLCOnly",
    "rf-only": "split.baselines.rbmm:RFOnly",
    "pso": "split.baselines.pso:PSO",
    "cmaes": "split.baselines.cmaes:CMAES",
    "pretrained": "split.loading:load_pretrained",
    "joint": "joint.baselines.search:JointSearch",
}
POLICY_NAMES = tuple(_MAKERS)


def make(name_or_run_folder: str | os.PathLike[str], /, **options: Any) -> Policy:
    """The policy of that name, or the one that a training run saved in that folder.

    A name wins over a folder of the same name; write "./rbmm" for the folder.

    Raises:
        InputError: The name, the folder, an option or its value is not known.
    """
    source = name_or_run_folder
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a policy's name or folder, not {type(source).__name__}.")
    if isinstance(source, str) and source in _MAKERS:
        return _call(_MAKERS[source], source, (), options)
    folder = Path(source).expanduser()
    if (folder / "config.json").is_file():
        package = "joint" if _env_id(folder / "config.json") == JOINT_ENV else "split"
        return _call(f"{package}.loading:load_run", str(source), (folder,), options)
    if os.path.exists(source) or str(source) != folder.name:  # noqa: PTH110 (Path("") exists)
        raise MissingFileError(
            f"{str(source)!r} holds no config.json; give the folder of a training run."
        )
    raise unknown("policy", str(source), POLICY_NAMES)


def _env_id(config_file: Path) -> object:
    try:
        config = json.loads(read_text(config_file, max_bytes=2**24))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{config_file}, line {error.lineno}: {error.msg}; restore the file or train again."
        ) from None
    return config.get("env") if isinstance(config, dict) else None


def _call(maker_path: str, name: str, args: tuple[Path, ...], options: dict[str, Any]) -> Policy:
    """Import "module:attribute" and call it, refusing an option that it does not take."""
    module, attribute = maker_path.split(":")
    maker: Callable[..., Policy]
    maker = getattr(importlib.import_module(f".{module}", __package__), attribute)
    parameters = list(inspect.signature(maker).parameters.values())[len(args) :]
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters):
        known = [parameter.name for parameter in parameters]
        for option in options:
            if not known:
                raise InputError(f"{name} takes no options; leave {option} out.")
            if option not in known:
                raise unknown(f"{name} option", option, known)
    return maker(*args, **options)
