"""What lets a network's one definition run on torch tensors and on NumPy arrays.

A network is a function of its weights, a dict from names to arrays. A learner gives it tensors,
for their gradients. An agent gives it NumPy arrays: for a single slot nearly all time goes into
calling operations, and NumPy's calls are several times cheaper. This module does not load torch.
"""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from vfc_gym.kernels import kernel

Array = Any  # a tensor or a NumPy array
Weights = Mapping[str, Array]
Shapes = dict[str, tuple[int, ...]]


class Layer(NamedTuple):
    """A linear layer. Its first weights are torch's usual ones, divided by `shrink`."""

    inputs: int
    outputs: int
    bias: bool = True
    shrink: float = 1


Layers = dict[str, Layer]


def shapes_of(layers: Layers) -> Shapes:
    """The layers' weights, named and shaped as in the `state_dict` of a torch module."""
    shapes: Shapes = {f"{name}.weight": (own.outputs, own.inputs) for name, own in layers.items()}
    return shapes | {f"{name}.bias": (own.outputs,) for name, own in layers.items() if own.bias}


def linear(weights: Weights, name: str, values: Array) -> Array:
    """What the `torch.nn.Linear` of that name makes of `values`."""
    matrix, bias = weights[f"{name}.weight"], weights.get(f"{name}.bias")
    if not isinstance(values, np.ndarray):
        return library(values).nn.functional.linear(values, matrix, bias)
    return values.dot(matrix.T) if bias is None else values.dot(matrix.T) + bias


def library(values: Array) -> Any:
    """NumPy or torch, for the functions that both spell alike."""
    return np if isinstance(values, np.ndarray) else sys.modules["torch"]


def on_device(values: Any, device: Any) -> Any:
    """An array, or the arrays of a named tuple, as tensors. With no device they stay in NumPy."""
    if isinstance(values, tuple):
        return type(values)(*(on_device(part, device) for part in values))
    if device is None or not isinstance(values, np.ndarray):
        return values
    return sys.modules["torch"].from_numpy(values).to(device)


def as_numpy(values: Array) -> np.ndarray:
    """A tensor's values. On the CPU they share its memory."""
    return values if isinstance(values, np.ndarray) else values.detach().cpu().numpy()


def zeros(shape: int | tuple[int, ...], like: Array) -> Array:
    """Zeros of the library, type and device of `like`."""
    return library(like).zeros(shape, dtype=like.dtype, device=like.device)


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


def softplus(values: Array) -> Array:
    """log(1 + exp(x))."""
    if isinstance(values, np.ndarray):
        return np.logaddexp(values, 0)
    return library(values).nn.functional.softplus(values)


def log_softmax(values: Array) -> Array:
    """The log-probabilities that each row of logits stands for."""
    if not isinstance(values, np.ndarray):
        return values.log_softmax(1)
    values = values - values.max(1, keepdims=True)
    return values - np.log(np.exp(values).sum(1, keepdims=True))


def add_product(base: Array, values: Array, matrix: Array) -> Array:
    """base + values @ matrix."""
    if isinstance(values, np.ndarray):
        return base + values.dot(matrix)
    return base.addmm(values, matrix)
