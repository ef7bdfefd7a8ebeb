"""The policies of an evaluation, from however the user named them."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vfc_gym import InputError

from ..escaping import csv_cell
from ..record import POLICY_NAMES
from ..registry import make
from .training_seeds import counted_seeds
from .user_code import describe, dotted, import_object, is_import_path
from .wrapped import Wrapped, trained, wrapped_if_needed

Policies = Mapping[str, Any] | Iterable[str | os.PathLike[str]] | str | os.PathLike[str]

_WITH_OPTIONS = re.compile(r"(?P<source>.+?):(?P<options>[\w-]+=.*)")


@dataclass(frozen=True)
class NamedPolicy:
    """A policy to be scored. `source` is a name, a run's folder, `module:attribute` or an object.

    Each worker builds its own policy from this, so solvers and networks are never pickled.

    Attributes:
        row: Its row of the table, which the runs of one method share; None if it has none.
        is_reference: Whether its episodes are what all gaps are measured against.
    """

    name: str
    source: Any
    options: dict[str, Any] = field(default_factory=dict)
    row: str | None = None
    is_reference: bool = False

    @property
    def is_users_code(self) -> bool:
        """Whether its answers may depend on things that we cannot see."""
        return is_import_path(self.source) or not isinstance(self.source, str | Path)

    def build(self, env: str) -> Any:
        """An object with `decide` or `predict`, a function of the observation, or a `Wrapped`."""
        if not self.is_users_code:
            return wrapped_if_needed(make(str(self.source), **{"env": env} | self.options))
        policy = import_object(self.source) if is_import_path(self.source) else self.source
        if isinstance(policy, type):
            try:
                policy = policy(**self.options)
            except Exception as error:
                raise InputError(f"Making {self.name} raised {describe(error)}") from error
        elif list(self.options) == ["normalizer"]:
            given = policy if isinstance(policy, Wrapped) else Wrapped(policy)
            return replace(given, normalizer=trained(given.model, **self.options).normalizer)
        elif self.options:
            raise InputError(
                f"{self.source} is not a class, so it takes no options but normalizer."
            )
        if isinstance(policy, Wrapped):
            return policy
        if not (callable(policy) or hasattr(policy, "decide") or hasattr(policy, "predict")):
            raise InputError(
                f"The policy {self.name} must have decide(slot) or predict(obs), or be a function "
                f"of the observation; it is of type {type(policy).__name__}."
            )
        return wrapped_if_needed(policy)


def read_policies(policies: Policies, reference: str | None = None) -> list[NamedPolicy]:
    """Policies from `{name: policy}`, or from texts such as "rbmm:solver=scs" or "runs/ppo".

    The policy called `reference` is marked as that. If it is not asked for, it gets no row.
    """
    if not (rows := rows_of(policies)):
        raise InputError("There is no policy to evaluate; name at least one.")
    named = [run for row, source in rows for run in _runs(row, source)]
    # Spaces around a name are lost in a CSV file.
    for names in ([row for row, _ in rows], [policy.name for policy in named]):
        for name, count in Counter(csv_cell(name).strip() for name in names).items():
            if count > 1:
                raise InputError(f"The policy {name} is named twice; keep one.")
    if reference is None:
        return named
    for i, policy in enumerate(named):
        if isinstance(policy.source, str) and policy.source == reference and not policy.options:
            return [*named[:i], replace(policy, is_reference=True), *named[i + 1 :]]
    unasked = "(the reference)"
    while any(policy.name == unasked for policy in named):
        unasked = f"({unasked})"
    return [*named, NamedPolicy(unasked, reference, is_reference=True)]


def rows_of(policies: Policies) -> list[tuple[str, Any]]:
    """Each row's name, and what the user gave for it."""
    if isinstance(policies, Mapping):
        return [(str(name), source) for name, source in policies.items()]
    texts = _texts([policies] if isinstance(policies, str | os.PathLike) else policies)
    return [(text, text) for text in texts]


def _runs(row: str, source: Any) -> list[NamedPolicy]:
    """A row's policies: several for a list, for `a+b+c`, and for the folder of `--seeds`."""
    sources = list(source) if type(source) in (list, tuple) else [source]
    if isinstance(source, str | os.PathLike) and not _is_run(text := os.fspath(source)):
        seeds = Path(text).expanduser().glob("seed-*/config.json")
        if text not in POLICY_NAMES and (found := sorted(file.parent for file in seeds)):
            sources = found
        elif any(map(_is_run, text.split("+"))):
            sources = text.split("+")
    if not sources:
        raise InputError(f"The list of {row} is empty; give a policy for each training seed.")
    names = [row] if len(sources) == 1 else [f"{row}[{run}]" for run in range(len(sources))]
    runs = [replace(named, row=row) for named in map(_named, names, sources)]
    kept = counted_seeds(row, [(run.source, run.options) for run in runs])
    names = [row] if len(kept) == 1 else names
    return [replace(runs[index], name=name) for index, name in zip(kept, names, strict=False)]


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
    if text.endswith(".zip"):
        raise InputError(
            f"Loading {text} would run code from it, so load it in a module of your own, "
            "as in model = PPO.load(path), and name my_module:model."
        )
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
