"""Reading `--sweep`."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

from vfc_gym import InputError

from .scenario_flags import read_setting

Axis = list[dict[str, Any]]  # the settings at each step along it

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[(]*[\])])")


def read_axes(sweeps: Iterable[str], fixed: Iterable[str] = ()) -> list[Axis]:
    """An axis for each `name=1,2`, `name=[1,2],[3,4]` or `one+other=1,2`.

    No field may be on two axes, or among the `fixed` ones.
    """
    axes, taken = [], set(fixed)
    for sweep in sweeps:
        names, _, listed = sweep.partition("=")
        values = _COMMA_OUTSIDE_BRACKETS.split(listed)
        if not all(value.strip() for value in values):
            raise InputError(f"The sweep {sweep!r} must have the form name=value,value,...")
        axis = [dict(read_setting(f"{name}={v}") for name in names.split("+")) for v in values]
        if any(axis.count(step) > 1 for step in axis):
            raise InputError(f"The sweep {sweep!r} has a value twice; keep one.")
        for name in taken.intersection(axis[0]):
            raise InputError(f"{name} is swept and also set, or swept twice; keep one.")
        taken.update(axis[0])
        axes.append(axis)
    return axes


def grid_points(axes: Sequence[Axis]) -> list[dict[str, Any]]:
    """Every combination of a step from each axis. No axis gives one point that sets nothing."""
    return [
        {name: value for step in steps for name, value in step.items()}
        for steps in itertools.product(*axes)
    ]
