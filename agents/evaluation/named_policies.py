"""The policies of an evaluation, from however the user named them."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vfc_gym import InputError

from ..registry import POLICY_NAMES, make
from .user_code import describe, dotted, import_object, is_reference

Policies = Mapping[str, Any] | Iterable[str | os.PathLike[str]] | str | os.PathLike[str]

_WITH_OPTIONS = re.compile(r"(?P<source>.+?):(?P<options>[\w-]+=.*)")


@dataclass(frozen=True)
class NamedPolicy:
    """A policy to be scored. `source` is a name, a run's folder, `module:attribute` or an object.

    Each worker builds its own policy from this, so solvers and networks are never pickled.
    """

    name: str
    source: Any
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def is_users_code(self) -> bool:
        """Whether its answers may depend on things that we cannot see."""
        return is_reference(self.source) or not isinstance(self.source, str | Path)

    def build(self) -> Any:
        """An object with `decide` or `predict`, or a function of the observation."""
        if not self.is_users_code:
            return make(str(self.source), **self.options)
        policy = import_object(self.source) if is_reference(self.source) else self.source
        if isinstance(policy, type):
            try:
                policy = policy(**self.options)
            except Exception as error:
                raise InputError(f"Making {self.name} raised {describe(error)}") from error
        elif self.options:
            raise InputError(f"{self.source} is not a class, so it takes no options.")
        if not (callable(policy) or hasattr(policy, "decide") or hasattr(policy, "predict")):
            raise InputError(
                f"The policy {self.name} must have decide(slot) or predict(obs), or be a function "
                f"of the observation; it is of type {type(policy).__name__}."
            )
        return policy


def read_policies(policies: Policies) -> list[NamedPolicy]:
    """Policies from `{name: policy}`, or from texts such as "rbmm:solver=scs" or "runs/ppo"."""
    if isinstance(policies, str | os.PathLike):
        policies = [policies]
    if isinstance(policies, Mapping):
        named = [(str(name), source) for name, source in policies.items()]
    else:
        named = [(source, source) for source in _texts(policies)]
    names = [name for name, _ in named]
    if not names:
        raise InputError("There is no policy to evaluate; name at least one.")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"The policy {name} is named twice; keep one.")
    return [_named(name, source) for name, source in named]


def _texts(policies: Any) -> list[str]:
    sources = list(policies) if isinstance(policies, Iterable) else [policies]
    if not all(isinstance(source, str | os.PathLike) for source in sources):
        raise InputError('Give each of your own policies a name, as in {"mine": my_policy}.')
    return [os.fspath(source) for source in sources]


def _named(name: str, source: Any) -> NamedPolicy:
    if not isinstance(source, str | os.PathLike):
        return NamedPolicy(name, source)
    text, options = os.fspath(source), {}
    if not _is_run(text) and (match := _WITH_OPTIONS.fullmatch(text)):
        text, options = match["source"], _read_options(match["options"], name)
    if _is_run(text):
        return NamedPolicy(name, Path(text).expanduser().resolve(), options)
    if text not in POLICY_NAMES and Path(f"{text}.py").is_file():
        text += ".py"
    if not options and "," in text and not Path(text).exists():
        raise InputError(f"Separate the policies in {text} by spaces, not commas.")
    return NamedPolicy(name, dotted(text), options)


def _is_run(text: str) -> bool:
    return text not in POLICY_NAMES and Path(text, "config.json").expanduser().is_file()


def _read_options(text: str, policy: str) -> dict[str, Any]:
    options = {}
    for option in text.split(","):
        name, equals, value = option.partition("=")
        if not (equals and value):
            raise InputError(f"Write the options of {policy} as name=value,name=value.")
        options[name.strip().replace("-", "_")] = _read_value(value.strip())
    return options


def _read_value(text: str) -> Any:
    try:
        value = json.loads("null" if text.lower() == "none" else text.lower())
    except ValueError:
        return text
    is_whole = isinstance(value, float) and "e" in text.lower() and value.is_integer()
    return int(value) if is_whole else value  # evaluations=2e4 is a count
