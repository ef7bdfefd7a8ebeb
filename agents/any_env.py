"""Settings and scores of an environment of which we know only Gymnasium's interface."""

import json
import math
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from vfc_gym import InputError, Scenario
from vfc_gym.scenario import scenario_to_dict
from vfc_gym.text import read_text

from .scoring import Measure, Scoring

FiguresFromInfo = Iterable[str] | Mapping[str, str | tuple[str, str]]

_PYTHON_MARK = "python:"  # stands for a value that a file cannot hold
_PLAIN = re.compile(r"\w[\w ()%.-]*(?<! )")
_TAKEN = re.compile(
    r"cost|gap|policy|runs|sees|learning|warnings|decision_time_s|num_s(lot|tep)s|.*ci95.*"
)


class Keywords(SimpleNamespace):
    """The keywords of `gym.make`, which stand where our own environments have a `Scenario`."""

    @classmethod
    def read(cls, source: Any = None, /, **settings: Any) -> "Keywords":
        """Those of a mapping, a TOML file or a summary.json, changed by `settings`."""
        if isinstance(source, Scenario):
            source = {"scenario": source}
        elif isinstance(source, str | os.PathLike):
            text = read_text(source, max_bytes=100_000_000)
            try:
                is_json = text.lstrip().startswith("{")
                source = json.loads(text)["scenario"] if is_json else tomllib.loads(text)
            except (ValueError, KeyError) as error:
                raise InputError(f"{source} holds no keywords for gym.make: {error}.") from None
        elif not isinstance(source, Mapping | cls | None):
            raise InputError(f"scenario must be a dict of keywords or a file, not {source!r}.")
        given = {**(vars(source) if isinstance(source, cls) else source or {}), **settings}
        given.pop("format_version", None)
        for name, value in given.items():
            if isinstance(value, str) and value.startswith(_PYTHON_MARK):
                raise InputError(f"{name} was {value}, which no file holds; pass it as {name}=...")
        return cls(**given)


def as_stored(scenario: Scenario | Keywords) -> dict[str, Any]:
    """Plain values for JSON or TOML."""
    if isinstance(scenario, Scenario):
        return scenario_to_dict(scenario)
    return {"format_version": 1, **_plain(vars(scenario))}


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Scenario):
        return scenario_to_dict(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(part) for key, part in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(part) for part in value]
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, float | None | os.PathLike):
        return f"{_PYTHON_MARK}{value}"
    return _PYTHON_MARK + getattr(value, "__qualname__", type(value).__qualname__)


class ReturnScoring(Scoring):
    """An episode costs minus its return.

    Attributes:
        arguments: Plain values that make it again, so that a result opens with no user's code.
    """

    work = "num_steps"
    step_is_slot = has_slots = takes_decisions = False
    columns_note = "Cost is minus an episode's return."

    def __init__(self, figures: FiguresFromInfo, has_reference: bool, is_bound: bool) -> None:
        figures = [figures] if isinstance(figures, str) else figures
        named = figures if isinstance(figures, Mapping) else {key: key for key in figures}
        ratios = {name: info_keys(name, keys) for name, keys in named.items()}
        self.arguments = {"figures": ratios, "has_reference": has_reference, "is_bound": is_bound}
        self._keys = {f"info_{key}": key for keys in ratios.values() for key in keys}
        self.reference = "reference_cost" if has_reference else None
        self.measures = {"cost": Measure("cost", None, "Cost")}
        for name, keys in ratios.items():
            top, bottom, *_ = *(f"info_{key}" for key in keys), self.work
            self.measures[name] = Measure(top, bottom, name)
        self.swept = tuple(self.measures)
        sums = "cost", *self._keys, *filter(None, [self.reference]), "decision_time_s"
        self.slot_record = np.dtype([(self.work, "i8"), *((name, "f8") for name in sums)])

    def gap_reference(self, scenario: Mapping[str, Any]) -> str:
        if self.reference is None:
            return "This environment was registered with no reference, so there are no gaps."
        kind = "lower bound" if self.is_bound(scenario) else "reference"
        return f"Gaps are against the {kind} that this environment was registered with."

    def is_bound(self, scenario: Mapping[str, Any]) -> bool:
        return bool(self.reference and self.arguments["is_bound"])

    def problem(self, env: Any) -> None:
        return None

    def columns(self, reward: float, info: Mapping[str, Any]) -> Mapping[str, Any]:
        columns = {"slot": 0, self.work: 1, "cost": 0.0 - float(reward)}
        for column, key in self._keys.items():
            try:
                columns[column] = float(info[key])
            except (KeyError, TypeError, ValueError):
                raise InputError(
                    f"A figure needs a number as info[{key!r}] in every step, and info has "
                    f"{info.get(key, list(info))!r}; correct step, or the figures of register."
                ) from None
        return columns


def info_keys(name: Any, keys: Any) -> list[str]:
    """The one or two keys of a user's figure. Its name also names a file and a column."""
    keys = list(keys) if isinstance(keys, tuple | list) else [keys]
    is_plain = all(isinstance(key, str) and _PLAIN.fullmatch(key) for key in [name, *keys])
    if not (is_plain and 1 <= len(keys) <= 2):
        raise InputError(
            'Give figures as keys of info, like ["delay_s"], or as ratios of two keys, like '
            f'{{"miss_rate": ("missed", "num_tasks")}}, in letters, digits, spaces and _()%.-; '
            f"not {name!r}."
        )
    if _TAKEN.fullmatch(name):
        raise InputError(f'Every result has a figure {name}; give {{"own_{name}": "{keys[0]}"}}.')
    return keys
