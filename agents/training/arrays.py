"""What lets a network's one definition run on torch tensors and on NumPy arrays.

Training needs torch. For a single slot nearly all time goes into calling operations, and
NumPy's calls are several times cheaper. This module does not load torch.
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from vfc_gym.kernels import kernel

Array = Any  # a tensor or a NumPy array
Weights = Mapping[str, Array]


def library(values: Array) -> Any:
    """NumPy or torch, for the functions that both spell alike."""
    return np if isinstance(values, np.ndarray) else sys.modules["torch"]


def rows(values: Array, indices: Array) -> Array:
    """`values[indices]`, by each library's fast way."""
    if isinstance(values, np.ndarray):
        return values.take(indices, 0)
    return values.index_select(0, indices)


@kernel
def _add_rows(sums: np.ndarray, owner: np.ndarray, values: np.ndarray) -> None:
    for row in range(len(values)):
        total, addend = sums[owner[row]], values[row]
        for column in range(len(addend)):
            total[column] += addend[column]


def sum_by(values: Array, owner: Array, owners: int) -> Array:
    """Sum the rows of `values` that have the same `owner`."""
    if not isinstance(values, np.ndarray):
        return values.new_zeros((owners, *values.shape[1:])).index_add_(0, owner, values)
    if values.ndim == 1:
        return np.bincount(owner, values, owners).astype(values.dtype)
    sums = np.zeros((owners, values.shape[1]), values.dtype)
    _add_rows(sums, owner, values)
    return sums


def sigmoid(values: Array) -> Array:
    """1 / (1 + exp(-x))."""
    return 0.5 + 0.5 * np.tanh(values / 2) if isinstance(values, np.ndarray) else values.sigmoid()


def silu(values: Array) -> Array:
    """x · sigmoid(x)."""
    if not isinstance(values, np.ndarray):
        return library(values).nn.functional.silu(values)
    halves = values / 2
    return halves + halves * np.tanh(halves)


def relu(values: Array) -> Array:
    """max(x, 0)."""
    return np.maximum(values, 0) if isinstance(values, np.ndarray) else values.relu()


def add_product(base: Array, values: Array, matrix: Array) -> Array:
    """base + values @ matrix."""
    if isinstance(values, np.ndarray):
        return base + values.dot(matrix)
    return base.addmm(values, matrix)
