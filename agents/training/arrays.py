"""What lets the graph network's one definition run on torch tensors and on NumPy arrays.

Training needs torch. For a single slot nearly all time goes into calling operations, and
NumPy's calls are several times cheaper.
"""

import copy
from typing import Any, TypeVar

import numpy as np
import torch
from torch import nn

from vfc_gym.jit import kernel

Array = Any  # a tensor or a NumPy array
Module = TypeVar("Module", bound=nn.Module)


def library(values: Array) -> Any:
    """NumPy or torch, for the functions that both spell alike."""
    return np if isinstance(values, np.ndarray) else torch


def rows(values: Array, indices: Array) -> Array:
    """`values[indices]`, by each library's fast way."""
    if isinstance(values, np.ndarray):
        return values.take(indices, 0)
    return values.index_select(0, indices)


@kernel
def _add_rows(sums: np.ndarray, owner: np.ndarray, values: np.ndarray) -> None:
    for row in range(len(values)):
        for column in range(values.shape[1]):
            sums[owner[row], column] += values[row, column]


def sum_by(values: Array, owner: Array, owners: int) -> Array:
    """Sum the rows of `values` that have the same `owner`."""
    if not isinstance(values, np.ndarray):
        return values.new_zeros((owners, *values.shape[1:])).index_add_(0, owner, values)
    if values.ndim == 1:
        return np.bincount(owner, values, owners).astype(values.dtype)
    sums = np.zeros((owners, values.shape[1]), values.dtype)
    _add_rows(sums, owner, values)
    return sums


def silu(values: Array) -> Array:
    """x · sigmoid(x)."""
    if not isinstance(values, np.ndarray):
        return nn.functional.silu(values)
    halves = values / 2
    return halves + halves * np.tanh(halves)


class _NumPyLinear:
    def __init__(self, layer: nn.Linear) -> None:
        self._weight = layer.weight.detach().cpu().numpy().T.copy()
        self._bias = None if layer.bias is None else layer.bias.detach().cpu().numpy()

    def __call__(self, values: np.ndarray) -> np.ndarray:
        products = values.dot(self._weight)
        return products if self._bias is None else products + self._bias


def on_numpy(network: Module) -> Module:
    """A copy of `network` that takes and gives NumPy arrays, and cannot be trained."""
    network = copy.deepcopy(network)
    for module in list(network.modules()):
        for name, layer in module.named_children():
            # An instance attribute hides the registered layer.
            if isinstance(layer, nn.Linear):
                vars(module)[name] = _NumPyLinear(layer)
    return network
