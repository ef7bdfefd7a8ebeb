"""What the training loop needs from a learning method."""

import math
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor

from ..policy import Policy
from .config import RunConfig

# Evaluations draw their seeds below the first, and training between the two.
FIRST_TRAINING_SEED, HELD_OUT_SEED = 2**62, 2**63


def round_seed(seed: int, steps_done: int) -> int:
    """The first environment seed of the round that starts after `steps_done` slots."""
    return FIRST_TRAINING_SEED + int(np.random.default_rng([seed, steps_done]).integers(2**61))


def warm_cosine(progress: float) -> float:
    """A learning-rate factor: up during the first 2 % of a run, then down to nearly 0."""
    return min(1.0, 0.05 + progress / 0.02) * (0.002 + math.cos(math.pi * progress / 2) ** 2)


def batch_size(config: RunConfig, usual: int) -> int:
    """`usual` roads for up to 80 cars, and fewer beyond, so that memory stays bounded."""
    seats = vector_env(config, 1).single_observation_space["task_mask"].shape[0]
    return max(2, min(usual, usual * 80 // seats))


def vector_env(config: RunConfig, num_envs: int, **settings: Any) -> Any:
    """The run's environments, on one thread: the network takes most of the time."""
    return gym.make_vec(config.env, num_envs, scenario=config.scenario, threads=1, **settings)


def descend(optimizer: torch.optim.Optimizer, rate: float, most_norm: float) -> None:
    """One step along the present gradients, unless they overflowed. They are then cleared."""
    (group,) = optimizer.param_groups
    group["lr"] = rate
    if torch.nn.utils.clip_grad_norm_(group["params"], most_norm, foreach=True).isfinite():
        optimizer.step()
    optimizer.zero_grad()


def clipped_gains(log_ratios: Tensor, advantages: Tensor, clip: float = 0.2) -> Tensor:
    """The terms of PPO's objective."""
    ratios = log_ratios.clamp(max=3).exp()
    return torch.minimum(ratios * advantages, ratios.clamp(1 - clip, 1 + clip) * advantages)


class Learner(ABC):
    """A learning method. The loop seeds torch, then calls `train` for one round after another.

    A checkpoint holds the state of `module` and of `optimizers`. Whatever else a round
    depends on should follow from its arguments, so that a resumed run repeats an unbroken one.

    Attributes:
        round_steps: Slots between two checkpoints; a few seconds of work.
    """

    round_steps: int
    module: torch.nn.Module
    optimizers: list[torch.optim.Optimizer]

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        self.config, self.device = config, device

    @abstractmethod
    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        """Learn from at least `steps` slots of environments seeded `env_seed + i`; say how many."""

    @abstractmethod
    def policy(self) -> Policy:
        """The agent as it is now; its `predict` takes a batch of observations."""

    def weights(self) -> dict[str, Tensor]:
        """What is needed to act."""
        return self.module.state_dict()

    def notes(self) -> dict[str, Any]:
        """Plain values to keep with those weights."""
        return {}

    def diagnostics(self) -> dict[str, float]:
        """Figures of the latest round, for TensorBoard."""
        return {"train/learning_rate": self.optimizers[0].param_groups[0]["lr"]}

    def export(self, folder: Path) -> None:  # noqa: B027
        """Write further files that go with the best weights, if the method has any."""

    def save_memory(self, folder: Path) -> None:  # noqa: B027
        """Write what the method remembers of earlier rounds, beyond its module and optimisers."""

    def load_memory(self, folder: Path) -> None:  # noqa: B027
        """The inverse of `save_memory`."""
