"""Checking an agent's action before a kernel gets it."""

from dataclasses import is_dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from ..errors import InputError
from ..kernels import inline_kernel, kernel


@inline_kernel
def clipped(entry: float) -> float:
    """An action's entry, held to [-1, 1]."""
    return min(1.0, max(-1.0, entry))


@inline_kernel
def weight_of(entry: float) -> float:
    """An action's entry in [-1, 1] as a weight in [0, 1]."""
    return (clipped(entry) + 1) / 2


def checked_in(space: Any, action: Any, batch: tuple[int, ...] = ()) -> np.ndarray:
    """`action`, or a batch of them, for a `Box`, a `Discrete` or a uniform `MultiDiscrete`."""
    if isinstance(space, spaces.Box):
        return checked_action(action, batch + space.shape)
    if (
        isinstance(action, int | np.integer)
        and space.shape == batch == ()
        and 0 <= action < space.n
    ):
        return np.array(action, np.int64)  # the usual case, at a fraction of the time
    choices = space.n if isinstance(space, spaces.Discrete) else space.nvec[0]
    return checked_choices(action, batch + space.shape, choices)


def checked_action(action: Any, shape: tuple[int, ...]) -> np.ndarray:
    """`action` as a float32 array that kernels can take. They clip it to the box themselves."""
    array = _as_numbers(action, shape)
    if array.dtype != np.float32 or not array.flags.carray:
        array = np.clip(array.astype(float), -1, 1).astype("f4", order="C")
    if _has_nan(array.ravel()):
        where = np.argwhere(np.isnan(array))[0].tolist()
        raise InputError(f"The action is NaN at index {where}; give numbers in [-1, 1].")
    return array


def checked_choices(action: Any, shape: tuple[int, ...], choices: int) -> np.ndarray:
    """`action` as an int64 array of numbers below `choices`."""
    array = _as_numbers(action, shape)
    is_allowed = (array >= 0) & (array < choices) & (array == np.floor(array))
    if not is_allowed.all():
        where = np.argwhere(~is_allowed)[0].tolist()
        cure = f" at index {where}; give whole numbers" if shape else "; give a whole number"
        raise InputError(f"The action is {array[tuple(where)]}{cure} from 0 to {choices - 1}.")
    return array.astype(np.int64, order="C")


def _as_numbers(action: Any, shape: tuple[int, ...]) -> np.ndarray:
    try:
        array = np.asarray(action)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        cure = "; turn it into one with env.unwrapped.encode" if is_dataclass(action) else ""
        raise InputError(
            f"The action must be an array of numbers, not {type(action).__name__}{cure}."
        )
    if array.shape != shape == ():
        raise InputError(f"The action must be one number, not an array of shape {array.shape}.")
    if array.shape != shape:
        raise InputError(
            f"The action must have shape {shape}, not {array.shape}; "
            "check action_mode and the number of vehicles."
        )
    return array


@kernel
def _has_nan(values: np.ndarray) -> bool:
    found = False
    for i in range(len(values)):
        found |= values[i] != values[i]
    return found
