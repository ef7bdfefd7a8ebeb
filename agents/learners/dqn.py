"""DQN with action masks, double (van Hasselt et al., 2016) and duelling (Wang et al., 2016)."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ..training.config import RunConfig
from ..training.learner import Learner, vector_env
from .agent import sizes_of
from .networks import Scaler, mlp


@dataclass(frozen=True)
class Tuning:
    """What a `Method` may set, besides the discount and the network's size."""

    roads: int = 128  # played at once; one update follows each of their steps
    capacity: int = 2**16  # of the replay buffer, in transitions
    minibatch: int = 512
    learning_rate: float = 1e-3  # falls to 0 over the run
    target_period: int = 50  # updates between two copies to the target network
    last_epsilon: float = 0.03
    exploring_share: float = 0.1  # of the run, during which epsilon falls from 1
    most_gradient_norm: float = 10.0


class DuellingNetwork(nn.Module):
    """Q is the state's value plus each choice's advantage. Acting needs only the latter."""

    def __init__(self, inputs: int, choices: int, config: RunConfig) -> None:
        super().__init__()
        self.scaler = Scaler(inputs)
        self.actor = mlp(inputs, config.width, config.rounds, choices, last_gain=0.01)
        self.value = nn.Linear(config.width, 1)

    def forward(self, observations: Tensor) -> Tensor:
        *trunk, last = self.actor
        features = self.scaler(observations)
        for layer in trunk:
            features = layer(features)
        advantages = last(features)
        return self.value(features) + advantages - advantages.mean(1, keepdim=True)


class ReplayBuffer(nn.Module):
    """A ring of transitions. As a module, it is part of each checkpoint."""

    added: Tensor

    def __init__(self, capacity: int, inputs: int, choices: int) -> None:
        super().__init__()
        self.capacity = capacity
        columns = {
            "observations": torch.zeros(capacity, inputs),
            "actions": torch.zeros(capacity, dtype=torch.int64),
            "rewards": torch.zeros(capacity),
            "terminated": torch.zeros(capacity, dtype=torch.bool),
            "next_observations": torch.zeros(capacity, inputs),
            "next_masks": torch.zeros(capacity, choices, dtype=torch.bool),
        }
        self.columns = list(columns)
        for name, zeros in (columns | {"added": torch.zeros(1, dtype=torch.int64)}).items():
            self.register_buffer(name, zeros)

    def add(self, *transitions: Tensor) -> None:
        """Overwrite the oldest rows. The arguments are in the order of `columns`."""
        count = len(transitions[0])
        rows = (self.added + torch.arange(count, device=self.added.device)) % self.capacity
        for name, values in zip(self.columns, transitions, strict=True):
            getattr(self, name).index_copy_(0, rows, values)
        self.added += count

    def sample(self, count: int) -> list[Tensor]:
        """Rows drawn uniformly, as one tensor for each of `columns`."""
        rows = torch.randint(
            min(int(self.added), self.capacity), (count,), device=self.added.device
        )
        return [getattr(self, name).index_select(0, rows) for name in self.columns]


def best_live(scores: Tensor, masks: Tensor) -> Tensor:
    """Each row's choice of highest score, among those that exist."""
    return scores.masked_fill(~masks, -torch.inf).argmax(1)


class DQN(Learner):
    """Deep Q-learning (Mnih et al., 2015). A step is one decision."""

    round_steps = 75_000

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        super().__init__(config, device)
        self.tuning = Tuning(**config.method.tuning)
        self.envs = vector_env(config, self.tuning.roads)
        sizes = self.notes()["inputs"], self.notes()["outputs"]
        self.online = DuellingNetwork(*sizes, config)
        self.target = copy.deepcopy(self.online)
        self.replay = ReplayBuffer(self.tuning.capacity, *sizes)
        parts = {"online": self.online, "target": self.target, "replay": self.replay}
        self.module = nn.ModuleDict(parts).to(device)
        self.optimizers = [torch.optim.Adam(self.online.parameters(), fused=True)]
        self._loss = torch.zeros(())

    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        envs, tuning = self.envs, self.tuning
        observations = self._tensor(envs.reset(seed=env_seed)[0])
        masks, is_running = self._tensor(envs.action_masks()), np.ones(tuning.roads, bool)
        updates = -(-steps // tuning.roads)
        for update in range(updates):
            progress = (steps_done + update * tuning.roads) / self.config.steps
            epsilon = max(tuning.last_epsilon, 1 - progress / tuning.exploring_share)
            actions = self._explore(observations, masks, epsilon)
            seen, rewards, terminated, truncated, _ = envs.step(actions.cpu().numpy())
            seen, masks = self._tensor(seen), self._tensor(envs.action_masks())

            # The step after an episode's last only restarts it, and is no transition.
            rows = self._tensor(np.flatnonzero(is_running))
            outcome = self._tensor(rewards.astype(np.float32)), self._tensor(terminated)
            transitions = observations, actions, *outcome, seen, masks
            self.replay.add(*(column.index_select(0, rows) for column in transitions))
            observations, is_running = seen, ~(terminated | truncated)

            if update % tuning.target_period == 0:
                self.online.scaler.update(self.replay.sample(tuning.minibatch)[0])
                self.target.load_state_dict(self.online.state_dict())
            self._learn(tuning.learning_rate * (1 - progress))
        return updates * tuning.roads

    @torch.no_grad()
    def _explore(self, observations: Tensor, masks: Tensor, epsilon: float) -> Tensor:
        """The best choice, or with probability `epsilon` any that exists."""
        values = self.online(observations)
        is_random = torch.rand_like(values[:, :1]) < epsilon
        return best_live(torch.where(is_random, torch.rand_like(values), values), masks)

    def _learn(self, learning_rate: float) -> None:
        sample = self.replay.sample(self.tuning.minibatch)
        observations, actions, rewards, terminated, next_observations, next_masks = sample
        with torch.no_grad():
            # One network picks the next choice and the other values it, so errors do not add up.
            next_actions = best_live(self.online(next_observations), next_masks)
            later = self.target(next_observations).gather(1, next_actions[:, None])[:, 0]
            targets = rewards + self.config.method.gamma * later * ~terminated
        values = self.online(observations).gather(1, actions[:, None])[:, 0]
        self._loss = nn.functional.huber_loss(values, targets)

        (optimizer,) = self.optimizers
        optimizer.param_groups[0]["lr"] = learning_rate
        optimizer.zero_grad()
        self._loss.backward()
        nn.utils.clip_grad_norm_(
            self.online.parameters(), self.tuning.most_gradient_norm, foreach=True
        )
        optimizer.step()

    def weights(self) -> dict[str, Tensor]:
        return self.online.state_dict()

    def notes(self) -> dict[str, Any]:
        return sizes_of(self.envs)

    def diagnostics(self) -> dict[str, float]:
        return super().diagnostics() | {"train/loss": self._loss.item()}

    def _tensor(self, values: np.ndarray) -> Tensor:
        return torch.as_tensor(values, device=self.device)
