"""A user's own environment on the command line: `--env my_module:Mine-v0`, and its keywords."""

import ast
from typing import Any

import gymnasium as gym

from vfc_gym.errors import InputError, unknown

from ..evaluation.user_code import dotted, import_object, is_import_path
from ..record import Record, record_of, records, register


def named_record(text: str) -> Record:
    """The record of `Id-v0`, or as in `gym.make` of `module:Id-v0`, whose module registers it.

    One that only Gymnasium was told of is scored by its return alone.
    """
    module, _, env_id = text.rpartition(":")
    if module:
        import_object(dotted(f"{module}:__name__"))
    if env_id not in gym.registry:
        if module:
            raise InputError(f"{module} registers no {env_id!r}; call gym.register in it.")
        raise InputError(f"{unknown('environment', text, records())} Yours is my_module:Mine-v0.")
    try:
        return record_of(env_id)
    except InputError:
        return register(env_id)


def read_keyword(setting: str) -> tuple[str, Any]:
    """Split `name=value`. The value is a Python literal, a `module:attribute`, or else text."""
    name, _, value = (part.strip() for part in setting.partition("="))
    if not (name.isidentifier() and value):
        raise InputError(f"The setting {setting!r} must have the form name=value.")
    if is_import_path(reference := dotted(value) if ":" in value else value):
        return name, import_object(reference)
    is_constant = value.lower() in ("true", "false", "none")
    try:
        return name, ast.literal_eval(value.capitalize() if is_constant else value)
    except (ValueError, SyntaxError, TypeError, RecursionError):
        return name, value
