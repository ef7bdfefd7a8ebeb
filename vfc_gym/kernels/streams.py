"""Counter-based random streams (SplitMix64) for the kernels.

Draw i of a stream depends on nothing but the stream's key and i. So there is no state to
share between threads or to pickle, loops over draws vectorise, and using one stream
never shifts another.
"""

import math

import numpy as np

from .elementary import log32
from .jit import Index, inline_kernel, kernel

# The road's purposes. An environment numbers its own from `FIRST_FREE_PURPOSE`.
CPUS, TASKS, FADING, SHADOWING, FIRST_FREE_PURPOSE = range(5)

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


@inline_kernel
def skipped(key: np.uint64, draws: Index) -> np.uint64:
    """The key of the same stream without its first `draws`."""
    return np.uint64(key) + np.uint64(draws) * _GOLDEN_GAMMA


@inline_kernel
def random_bits(key: np.uint64, index: Index) -> np.uint64:
    """Output number `index` of SplitMix64 seeded with `key`."""
    z = skipped(key, index + 1)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline_kernel
def stream_key(episode_key: np.uint64, purpose: int, slot_index: Index) -> np.uint64:
    """The key of the stream that serves one purpose in one slot.

    Purposes come in groups of four. The first group draws its keys from the episode's own stream,
    and each later one from a stream that starts at a draw below that stream's first.
    """
    group = purpose // 4
    group_key = random_bits(episode_key, -1 - group) if group else np.uint64(episode_key)
    return random_bits(group_key, 4 * slot_index + purpose % 4)


@inline_kernel
def uniform(key: np.uint64, index: int) -> float:
    """A draw from [0, 1)."""
    return float(random_bits(key, index) >> np.uint64(11)) * 2.0**-53


@kernel  # not inlined, since a fused product and sum would round differently on some processors
def uniform_within(span: tuple[float, float], key: np.uint64, index: int) -> float:
    """A draw from the range (low, high)."""
    return span[0] + (span[1] - span[0]) * uniform(key, index)


@inline_kernel
def normal_pair(key: np.uint64, index: int) -> tuple[float, float]:
    """Two independent standard normal draws (Box-Muller)."""
    radius = math.sqrt(-2.0 * math.log(1.0 - uniform(key, 2 * index)))
    angle = 2.0 * math.pi * uniform(key, 2 * index + 1)
    return radius * math.cos(angle), radius * math.sin(angle)


@inline_kernel
def top_bits(key: np.uint64, index: int) -> np.int32:
    """The 23 bits of a draw that `to_exponential` takes."""
    return np.int32(random_bits(key, index) >> np.uint64(41))


@inline_kernel
def to_exponential(bits: np.int32 | np.float32) -> np.float32:
    """Minus the logarithm of a 23-bit uniform, so at most 16.6."""
    return -log32((np.float32(bits) + np.float32(0.5)) * np.float32(2.0**-23))


@inline_kernel
def exponential(key: np.uint64, index: int) -> np.float32:
    """A draw from Exp(1)."""
    return to_exponential(top_bits(key, index))
