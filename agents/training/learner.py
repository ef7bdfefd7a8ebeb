"""What the training loop needs from a learning method."""

import math
import pkgutil
from abc import ABC, abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor

from vfc_gym import vector_cars

from .agent import NetworkAgent, make_agent
from .arrays import Layers
from .config import RunConfig
from .tensor_files import as_arrays

# Evaluations draw their seeds below the first, and training between the two.
FIRST_TRAINING_SEED, HELD_OUT_SEED = 2**62, 2**63
# Queues have long settled by then, and no network looks that far ahead.
_MOST_EPISODE_SLOTS = 200


def round_seed(seed: int, steps_done: int) -> int:
    """The first environment seed of the round that starts after `steps_done` steps."""
    return FIRST_TRAINING_SEED + int(np.random.default_rng([seed, steps_done]).integers(2**61))


def warm_cosine(progress: float) -> float:
    """A learning-rate factor: up during the first 2 % of a run, then down to nearly 0."""
    return min(1.0, 0.05 + progress / 0.02) * (0.002 + math.cos(math.pi * progress / 2) ** 2)


def batch_size(config: RunConfig, usual: int) -> int:
    """`usual` roads for up to 80 cars, and fewer beyond, so that memory stays bounded."""
    space = vector_env(config, 1).single_observation_space
    if not isinstance(space, gym.spaces.Dict):  # a flat observation does not grow with the road
        return usual
    return max(2, min(usual, usual * 80 // gym.spaces.flatdim(space["task_mask"])))


def shortened(config: RunConfig) -> RunConfig:
    """The run with episodes no longer than training needs."""
    slots = min(config.scenario.episode_slots, _MOST_EPISODE_SLOTS)
    return replace(config, scenario=replace(config.scenario, episode_slots=slots))


def vector_env(config: RunConfig, num_envs: int, **settings: Any) -> Any:
    """`num_envs` roads in the method's form, on one thread: the network takes most of the time."""
    settings |= {"num_envs": num_envs, "scenario": config.scenario, "threads": 1}
    if config.method.per_car:
        return vector_cars(env=config.env, **settings)
    return gym.make_vec(config.env, **settings)


class LinearLayers(torch.nn.Module):
    """Holds a network's weights while they are trained. A dot in a name nests its modules."""

    def __init__(self, layers: Layers) -> None:
        super().__init__()
        for name, layer in layers.items():
            owner: torch.nn.Module = self
            *path, last = name.split(".")
            for part in path:
                if not hasattr(owner, part):
                    owner.add_module(part, torch.nn.Module())
                owner = owner.get_submodule(part)
            module = torch.nn.Linear(layer.inputs, layer.outputs, layer.bias)
            module.weight.data /= layer.shrink
            owner.add_module(last, module)
        self.weights: dict[str, Tensor] = dict(self.named_parameters())


def adam(module: torch.nn.Module) -> torch.optim.Adam:
    """Adam for `descend`, which sets its learning rate at each step."""
    return torch.optim.Adam(module.parameters(), betas=(0.9, 0.99), fused=True)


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
        round_steps: Steps between two checkpoints; a few seconds of work.
    """

    round_steps: int
    module: torch.nn.Module
    optimizers: list[torch.optim.Optimizer]

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        self.config, self.device = config, device

    @abstractmethod
    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        """Learn from at least `steps` steps of environments seeded `env_seed + i`; say how many."""

    def policy(self) -> NetworkAgent:
        """The agent as it is now, just as it would be loaded from the run's folder."""
        return make_agent(self.config, as_arrays(self.weights()), self.notes())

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


def new_learner(config: RunConfig, device: torch.device) -> Learner:
    """The learner of the run's method, with the first weights of the run's seed."""
    torch.manual_seed(config.seed)
    return pkgutil.resolve_name(config.method.learner)(config, device)
