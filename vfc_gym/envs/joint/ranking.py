"""The few strongest of many gains, for many lists at once.

A float32 gain leaves 29 bits of a float64 free. With its index in those, a plain minimum and
maximum, which vectorise, sort both. Ties go to the lower index, and a gain of 0 is the entry 0.
"""

import numpy as np

from ...kernels import Index, inline_kernel, loop_kernel
from ...links.rates import SILENT

_INDEX_BITS = 2**28 - 1  # less than half a float32 step, so an entry rounds to its gain


@inline_kernel
def entry_of(gain: np.float32, index: int) -> float:
    """A gain and its index, as one number."""
    bits = np.float64(gain).view(np.int64) + _INDEX_BITS - index
    return np.int64(bits if gain > 0 else 0).view(np.float64)


@inline_kernel
def index_of(entry: float) -> Index:
    """`SILENT` where the positive gains have run out."""
    return ~np.float64(entry).view(np.int64) & _INDEX_BITS if entry > 0 else SILENT


@loop_kernel
def insert(ranking: np.ndarray, entries: np.ndarray) -> None:
    """Offer each list in `ranking`, (ranks, lists), an entry. Leave in `entries` what drops out."""
    for rank in range(len(ranking)):
        for i in range(len(entries)):
            held, offered = ranking[rank, i], entries[i]
            ranking[rank, i], entries[i] = max(offered, held), min(offered, held)
