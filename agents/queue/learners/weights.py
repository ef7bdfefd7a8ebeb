"""The first weights of the networks for VFCQueue-v0."""

import numpy as np
import torch

from ...training.arrays import Shapes


def new_parameters(shapes: Shapes, rng: np.random.Generator) -> torch.nn.ParameterDict:
    """Random weights, ready to train. Vectors give the outputs, and are small to start near 0."""
    drawn = {
        name: rng.normal(0, (0.6 if shape[1:] else 0.05) / shape[0] ** 0.5, shape)
        for name, shape in shapes.items()
    }
    return torch.nn.ParameterDict({name: torch.from_numpy(drawn[name]).float() for name in drawn})
