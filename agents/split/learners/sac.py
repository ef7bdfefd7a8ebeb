"""The graph network as a policy for Stable-Baselines3's own SAC."""

import copy
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3 import SAC
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from ...training.arrays import Layer, linear, silu
from ...training.learner import LinearLayers
from ...training.sb3 import SB3Learner
from ..graph import LINK_FEATURES, SlotBatch
from ..network import CPU, PARTITION, cpu_shares, encode, encoder_layers
from .ppo import GraphActor, Observations, has_partition


class GraphCritic(LinearLayers):
    """Q: minus the mean over tasks of a learned multiple of each task's local time."""

    def __init__(self, full: bool, width: int) -> None:
        readout = {"readout.0": Layer(2 * width, width), "readout.2": Layer(width, 1)}
        super().__init__(encoder_layers(LINK_FEATURES + 2 + 2 * full, width, rounds=1) | readout)
        self.full = full

    def forward(self, observation: Observations, actions: Tensor) -> tuple[Tensor]:
        batch = SlotBatch(observation, self.full, device=actions.device)
        graph, entries = batch.graph, batch.to_entries(actions)
        shares = cpu_shares(graph, entries[:, CPU]) + 1e-6
        played = [shares, shares.log() / 3]
        if self.full:
            weights = entries[:, PARTITION] + 1 + 1e-6
            played += [weights, (weights / shares).log()]
        features = torch.cat([graph.features, torch.stack(played, 1)], 1)
        states = encode(self.weights, graph, features)
        # Speeds add up over a task's links, but it waits for the slowest.
        sums = graph.per_tv(states)
        tops = torch.zeros_like(sums).scatter_reduce(
            0, graph.tv[:, None].expand_as(states), states, "amax"
        )
        hidden = silu(linear(self.weights, "readout.0", torch.cat([sums, tops], 1)))
        multiples = linear(self.weights, "readout.2", hidden)[:, 0].clamp(max=3).exp()
        return (-batch.mean_tasks(graph.local_s * multiples)[:, None],)


class GraphSacPolicy(BasePolicy):
    """A `GraphActor` and one critic: with γ = 0 nothing is bootstrapped, so none overestimates."""

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Schedule,
        use_sde: bool = False,
        width: int = 32,
        rounds: int = 3,
    ) -> None:
        super().__init__(observation_space, action_space, squash_output=True)
        full = has_partition(observation_space, action_space)
        self.actor, self.critic = GraphActor(full, width, rounds), GraphCritic(full, width)
        self.critic_target = copy.deepcopy(self.critic)
        for part in (self.actor, self.critic):
            # Rewards are in seconds, so gradients lie far below Adam's usual epsilon.
            part.optimizer = torch.optim.Adam(
                part.parameters(), lr_schedule(1), eps=1e-14, fused=True
            )  # type: ignore[assignment]

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.actor(observation, deterministic)


class GraphSacLearner(SB3Learner):
    """Stable-Baselines3's SAC, unchanged, on a `GraphSacPolicy`."""

    def make_model(self, arguments: dict[str, Any]) -> SAC:
        arguments["policy_kwargs"] = {"width": self.config.width, "rounds": self.config.rounds}
        arguments |= {"learning_rate": 2e-3, "learning_starts": 0, "ent_coef": 1e-5}
        return SAC(GraphSacPolicy, **arguments)  # type: ignore[arg-type]

    def weights(self) -> dict[str, Tensor]:
        return self.model.policy.actor.weights
