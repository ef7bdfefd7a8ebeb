"""The kinds of value that a scenario field takes. A rule checks a value and normalises it."""

import math
import numbers
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, unknown

_MAX_LEVELS = 16


class UnitWarning(UserWarning):
    """A value is allowed but looks as if it were given in another unit."""


def setting(default: Any, rule: Callable[[str, Any], Any], *, is_addition: bool = False) -> Any:
    """A field that every environment reads, whose `rule` checks and normalises its value.

    Files hold an addition to their format only if it is changed. So a scenario that does not use
    it is written as earlier releases wrote it, and their interrupted work resumes.
    """
    metadata = {"rule": rule, "is_addition": is_addition, "is_common": True}
    return field(default=default, metadata=metadata)


def declared(rule: Callable[[str, Any], Any], *, is_addition: bool = False) -> Any:
    """A field that only the environments that declare it read. They also give its default."""
    metadata = {"rule": rule, "is_addition": is_addition, "is_common": False}
    return field(default=None, metadata=metadata)


def _is_sequence(value: object) -> bool:
    return isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim == 1)


def _shown(value: object) -> str:
    return f"the text {value!r}" if isinstance(value, str) else repr(value)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


@dataclass(frozen=True)
class Number:
    """A finite number in [low, high]. Outside `usual`, the unit is probably mistaken."""

    low: float
    high: float
    unit: str = ""
    usual: tuple[float, float] = (-math.inf, math.inf)

    def __call__(self, name: str, value: Any) -> Any:
        if not (_is_number(value) and self.low <= value <= self.high):
            unit = f" ({self.unit})" if self.unit else ""
            raise InputError(
                f"{name} must be a number from {self.low:g} to {self.high:g}{unit}, "
                f"not {_shown(value)}."
            )
        if value and not self.usual[0] <= value <= self.usual[1]:  # 0 is 0 in every unit
            message = f"{name} = {value:g} looks like another unit; it is read in {self.unit}."
            warnings.warn(message, UnitWarning, stacklevel=2)
        return float(value)


class NumberOrRange(Number):
    """A number, or a (low, high) range to draw from uniformly."""

    def __call__(self, name: str, value: Any) -> Any:
        check = super().__call__
        if not _is_sequence(value):
            return check(name, value)
        ends = tuple(check(name, end) for end in value)
        if len(ends) != 2 or ends[0] > ends[1]:
            raise InputError(f"{name} must be a number or a (low, high) range, not {value!r}.")
        return ends


class Levels(Number):
    """One number, or a list of numbers that a policy chooses among."""

    def __call__(self, name: str, value: Any) -> Any:
        check = super().__call__
        levels = value if _is_sequence(value) else [value]
        if not 1 <= len(levels) <= _MAX_LEVELS:
            raise InputError(f"{name} must be a number, or a list of 1 to {_MAX_LEVELS} numbers.")
        return tuple(check(name, level) for level in levels)


@dataclass(frozen=True)
class Count:
    """A whole number in [low, high]."""

    low: int
    high: int

    def __call__(self, name: str, value: Any) -> int:
        if not (_is_number(value) and self.low <= value <= self.high and value == int(value)):
            raise InputError(
                f"{name} must be a whole number from {self.low} to {self.high:,}, "
                f"not {_shown(value)}."
            )
        return int(value)


@dataclass(frozen=True)
class Choice:
    """One of some names, in any letter case, or if allowed a user's function."""

    names: tuple[str, ...]
    or_function: bool = False

    def __call__(self, name: str, value: Any) -> Any:
        if self.or_function and callable(value):
            return value
        if isinstance(value, str) and value.strip().lower() in self.names:
            return value.strip().lower()
        raise unknown(name, value, self.names)


@dataclass(frozen=True)
class Bounds:
    """Lower bounds followed by as many upper bounds, named by `parts`."""

    parts: tuple[str, ...]

    def __call__(self, name: str, value: Any) -> tuple[float, ...]:
        half = len(self.parts) // 2
        if not (
            _is_sequence(value)
            and len(value) == len(self.parts)
            and all(_is_number(bound) and abs(bound) < 1e30 for bound in value)
            and all(low < high for low, high in zip(value[:half], value[half:], strict=True))
        ):
            raise InputError(
                f"{name} must be finite numbers ({', '.join(self.parts)}), "
                f"each lower bound below its upper one, not {value!r}."
            )
        return tuple(float(bound) for bound in value)


@dataclass(frozen=True)
class Points:
    """A list of (x, y) in metres, of at least one and at most `most`."""

    most: int

    def __call__(self, name: str, value: Any) -> tuple[tuple[float, float], ...]:
        points = value.tolist() if isinstance(value, np.ndarray) else value
        if not (_is_sequence(points) and 1 <= len(points) <= self.most):
            raise InputError(f"{name} must be a list of 1 to {self.most:,} pairs (x, y) in metres.")
        for point in points:
            is_pair = _is_sequence(point) and len(point) == 2
            if not (is_pair and all(_is_number(part) and abs(part) < 1e9 for part in point)):
                raise InputError(
                    f"{name} holds {point!r}; each position must be two finite numbers in "
                    "metres, as in [(100, -5), (200, -5)]."
                )
        return tuple((float(x_m), float(y_m)) for x_m, y_m in points)


def text(name: str, value: Any) -> str:
    """A string or a path."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(f"{name} must be text, not {value!r}.")
    return os.fspath(value)


def function(name: str, value: Any) -> Any:
    """A user's function."""
    if not callable(value):
        raise InputError(f"{name} must be a function, not {_shown(value)}.")
    return value


@dataclass(frozen=True)
class ObjectWith:
    """A user's object that has these attributes."""

    parts: tuple[str, ...]

    def __call__(self, name: str, value: Any) -> Any:
        if isinstance(value, type):
            raise InputError(f"{name} must be an object, not a class; pass {value.__name__}().")
        if not all(hasattr(value, part) for part in self.parts):
            parts = ", ".join(self.parts)
            raise InputError(f"{name} must be an object with {parts}, not {_shown(value)}.")
        return value
