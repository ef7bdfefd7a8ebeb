"""What all observations share: their scales, their checks and their table of links.

Scales are fixed logarithms, the same in every scenario, so an observation can be read
without its scenario and a trained policy needs no saved normalisation.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from gymnasium import spaces

from ..errors import InputError
from ..kernels import inline_kernel
from ..kernels.elementary import log

TASK_UNIT_BITS = 4e5
CPU_UNIT_HZ = 2e9
RATE_UNIT_BPS = 1e6
DECADES = 10.0  # covers every value that Scenario allows

Layout = Mapping[str, tuple[int, float, float]]  # each key's size, and its bounds


@inline_kernel
def decades(value: float, unit: float) -> float:
    """log10(value / unit), or 0 for a value that is absent."""
    return min(DECADES, log(value / unit) * (1 / math.log(10))) if value > 0 else 0.0


@inline_kernel
def level(value: float, unit: float) -> float:
    """log10(1 + value / unit): the scale of a quantity that may be 0."""
    return decades(1 + value / unit, 1.0)


def from_level(levels: np.ndarray, unit: float | np.ndarray) -> np.ndarray:
    """The inverse of `level`."""
    return unit * np.expm1(levels * math.log(10))


def space_of(layout: Layout) -> spaces.Dict:
    """The space of one observation. Its boxes are flat, as Stable-Baselines3 wants them."""
    return spaces.Dict(
        {key: spaces.Box(low, high, (size,)) for key, (size, low, high) in layout.items()}
    )


def blank_batch_of_one(layout: Layout) -> list[np.ndarray]:
    """Arrays of shape (1, size) for a kernel to describe one slot in."""
    return [np.empty((1, size), np.float32) for size, _, _ in layout.values()]


def read_arrays(observation: Mapping[str, np.ndarray], keys: Sequence[str]) -> list[np.ndarray]:
    """Those entries of one observation, in float64."""
    try:
        arrays = [np.asarray(observation[key], float) for key in keys]
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(
            f"Expected the environment's own observation, a dict of {', '.join(keys)}."
        ) from None
    if all(array.ndim > 1 for array in arrays):
        raise InputError("Expected one observation, not a batch; pass them one at a time.")
    return arrays


def check_layout(arrays: Sequence[np.ndarray], layout: Layout) -> None:
    """Kernels do not check indices, so a cut or rescaled observation must not get past here."""
    for values, (key, (size, low, high)) in zip(arrays, layout.items(), strict=True):
        if values.shape != (size,):
            raise InputError(f"The observation's {key} has shape {values.shape}, not {(size,)}.")
        is_mask = not key.endswith("_mask") or (values == (values > 0)).all()
        if not (is_mask and low <= values.min() <= values.max() <= high):
            raise InputError(f"The observation's {key} is out of range; pass it unnormalised.")


def edge_index(observation: Mapping[str, np.ndarray]) -> np.ndarray:
    """The live links of one observation as (senders, receivers), an int64 array of shape (2, E).

    They are in the order of `link_mask`, so `obs[key][obs["link_mask"] > 0]` gives their
    features. Nodes are numbered as in `cpu_speed`: the seats, and then any servers.
    """
    keys = ("task_mask", "cpu_speed", "link_mask", "link_target")
    arrays = tasks, cpus, mask, targets = read_arrays(observation, keys)
    seats, nodes = max(1, tasks.size), cpus.size
    links = max(1, mask.size // seats) * seats
    shapes = (seats, 0, 1), (nodes, -DECADES, DECADES), (links, 0, 1), (links, 0, 1 - 0.5 / nodes)
    check_layout(arrays, dict(zip(keys, shapes, strict=True)))
    live = np.flatnonzero(mask)
    return np.stack([live // (links // seats), np.rint(targets[live] * nodes).astype(np.int64)])
