"""A user's figures from the `info` of this package's environments.

A result already holds the numbers of every step's `info`, so they are worked out afterwards.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.recfunctions import require_fields

from vfc_gym.errors import InputError, unknown

from ..any_env import info_keys
from ..evaluation.user_code import describe
from ..scoring import Scoring
from .result import Result

Figure = str | tuple[str, str] | Callable[[dict[str, Any]], float]
GivenFigures = Iterable[str] | Mapping[str, Figure]


class OwnFigures:
    """The `figures` of `evaluate`. Mistakes in them are refused before anything is played."""

    def __init__(self, figures: GivenFigures, scoring: Scoring) -> None:
        if not scoring.has_slots:
            raise InputError("Give the figures of your own environment to vfc_agents.register.")
        if not isinstance(figures, Mapping):
            figures = {key: key for key in ([figures] if isinstance(figures, str) else figures)}
        self._functions = {name: f for name, f in figures.items() if callable(f)}
        ratios = {n: info_keys(n, n if callable(f) else f) for n, f in figures.items()}
        nothing = np.zeros((1, 1), scoring.slot_record), np.zeros(0, scoring.task_record)
        taken = {*scoring.measures, *scoring.more_figures(*nothing), scoring.work}
        record = scoring.slot_record if scoring.step_is_slot else scoring.task_record
        example = dict.fromkeys([scoring.work, *(record.names or ())], 1)
        for name, keys in ratios.items():
            if name in taken or (name in self._functions and name in example):
                raise InputError(f"Results have a {name} already; give your figure another name.")
            for key in keys:
                if key not in example and key not in self._functions:
                    raise unknown("key of info", key, example)
        for name in self._functions:
            self._call(name, example)
        self._scoring = scoring.with_figures(ratios)

    def added_to(self, result: Result) -> Result:
        """`result` with a column of its slots for each key, and a measure for each figure."""
        scoring, slots = self._scoring, {}
        keys = {key for keys in scoring.own_figures.values() for key in keys}
        for name, before in result.slots.items():
            rows, work = before.ravel(), before[scoring.work].ravel()
            if scoring.step_is_slot:
                places = np.flatnonzero((work > 0) | scoring.counts_idle_slots)
                steps = rows[places]
            else:
                places, steps = np.repeat(np.arange(len(rows)), work), result.tasks[name]
            names, sums = steps.dtype.names or (), np.zeros((len(keys), len(rows)))
            for place, step in zip(places, steps, strict=True):
                info = {scoring.work: 1} | dict(zip(names, step.item(), strict=True))
                sums[:, place] += [info[k] if k in info else self._call(k, info) for k in keys]
            slots[name] = require_fields(before, scoring.slot_record)
            for key, column in zip(keys, sums, strict=True):
                slots[name][f"info_{key}"] = column.reshape(before.shape)
        return replace(result, slots=slots, scoring=scoring)

    def _call(self, name: str, info: dict[str, Any]) -> float:
        try:
            if math.isfinite(value := float(self._functions[name](dict(info)))):
                return value
            fault = f"gave {value}"
        except Exception as error:
            fault = f"raised {describe(error)}"
        raise InputError(f"The figure {name} must give a finite number, but for {info} it {fault}")
