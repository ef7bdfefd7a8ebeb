"""Running a torch module that is written with `arrays` on NumPy."""

import copy
from typing import TypeVar

import numpy as np
from torch import nn

Module = TypeVar("Module", bound=nn.Module)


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
