"""The two parts that every textbook learner is built from."""

from itertools import pairwise

import torch
from torch import Tensor, nn


def mlp(inputs: int, width: int, depth: int, outputs: int, last_gain: float) -> nn.Sequential:
    """`depth` hidden layers with orthogonal first weights. A small `last_gain` starts it near 0."""
    layers: list[nn.Module] = []
    for number, sizes in enumerate(pairwise([inputs, *[width] * depth, outputs])):
        layer = nn.Linear(*sizes)
        nn.init.orthogonal_(layer.weight, last_gain if number == depth else 1.0)
        nn.init.zeros_(layer.bias)
        layers += [layer, nn.SiLU()]
    return nn.Sequential(*layers[:-1])


class Scaler(nn.Module):
    """Standardises each column by the running mean and variance of the batches that it was shown.

    Args:
        memory: About how many batches it remembers.
        least_variance: Keeps a column that hardly varies in training from being blown up later.
    """

    batches: Tensor
    mean: Tensor
    variance: Tensor
    deviation: Tensor

    def __init__(self, size: int, memory: float = torch.inf, least_variance: float = 1e-3) -> None:
        super().__init__()
        self.memory, self.least_variance = memory, least_variance
        for name, start in {"mean": 0.0, "variance": 1.0, "deviation": 1.0}.items():
            self.register_buffer(name, torch.full((size,), start))
        self.register_buffer("batches", torch.zeros(1))

    def update(self, batch: Tensor) -> None:
        """Take in `batch`, (rows, size)."""
        self.batches += 1
        weight = 1 / min(self.batches.item(), self.memory)
        mean = batch.mean(0)
        variance = (batch - mean).square().mean(0) + (1 - weight) * (mean - self.mean) ** 2
        self.mean.lerp_(mean, weight)
        self.variance.lerp_(variance, weight)
        self.deviation = (self.variance + self.least_variance).sqrt()

    def forward(self, values: Tensor) -> Tensor:
        return (values - self.mean) / self.deviation

    def restore(self, standardised: Tensor) -> Tensor:
        """The inverse of calling it."""
        return standardised * self.deviation + self.mean
