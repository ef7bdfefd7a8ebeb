"""What the learners for VFCQueue-v0 share."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch

from vfc_gym import Scenario

from ...training.config import RunConfig
from ..messages import Shapes, initial_weights

# Backlogs have long settled by then, and no network looks that far ahead.
_MOST_EPISODE_SLOTS = 200


def shortened(config: RunConfig) -> Scenario:
    """The run's scenario, with episodes no longer than training needs."""
    slots = min(config.scenario.episode_slots, _MOST_EPISODE_SLOTS)
    return replace(config.scenario, episode_slots=slots)


def new_parameters(shapes: Shapes, rng: np.random.Generator) -> torch.nn.ParameterDict:
    """A network's random weights, ready to train."""
    weights = initial_weights(shapes, rng)
    return torch.nn.ParameterDict({name: torch.from_numpy(weights[name]) for name in weights})


def on_device(table: Any, device: torch.device) -> Any:
    """A named tuple of arrays, as one of tensors."""
    return table._make(torch.from_numpy(values).to(device) for values in table)
