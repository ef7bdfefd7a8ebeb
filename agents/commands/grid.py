"""Reading `--sweep`."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from vfc_gym import InputError

from ..sweeps import Axis, check_points


def read_axes(sweeps: Sequence[str], read_setting: Callable[[str], tuple[str, Any]]) -> list[Axis]:
    """An axis for each `name=1,2`, `name=[1,2],[3,4]` or `one+other=1,2`."""
    listed = [_values(sweep.partition("=")[2]) for sweep in sweeps]
    check_points(math.prod(map(len, listed)))
    axes: list[Axis] = []
    for sweep, values in zip(sweeps, listed, strict=True):
        if not all(value.strip() for value in values):
            raise InputError(f"The sweep {sweep!r} must have the form name=value,value,...")
        names = sweep.partition("=")[0].split("+")
        axis = [dict(read_setting(f"{name}={value}") for name in names) for value in values]
        if any(step in axis[:number] for number, step in enumerate(axis)):
            raise InputError(f"The sweep {sweep!r} has a value twice; keep one.")
        axes.append(axis)
    return axes


def _values(text: str) -> list[str]:
    """The parts between those commas that stand outside all brackets."""
    values, depth = [""], 0
    for part in re.split(r"([][(),])", text):
        depth += (part in ("[", "(")) - (part in ("]", ")"))
        if part == "," and depth <= 0:
            values.append("")
        else:
            values[-1] += part
    return values
