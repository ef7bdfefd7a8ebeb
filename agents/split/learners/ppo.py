"""The graph network as a Stable-Baselines3 policy, and PPO with credit per link."""

from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor
from torch.distributions import Normal

from ..delays import CPU, task_delays_s
from ..graph import LinkGraph, SlotBatch
from ..network import GraphNetwork, squash, unsquash

Observations = dict[str, Tensor]


class GraphActor(torch.nn.Module):
    """Gaussian noise on the logits of a `GraphNetwork`, with one `log_std` per head.

    Log-probabilities and entropies are those of the logits, summed over live links.
    """

    def __init__(self, full: bool, width: int, rounds: int) -> None:
        super().__init__()
        self.network = GraphNetwork(full, width, rounds)
        self.log_std = torch.nn.Parameter(torch.tensor([0.5, 0.2][: 1 + full]).log())

    def batch(self, observation: Any) -> SlotBatch:
        return SlotBatch(observation, self.network.full)

    def action_log_prob(self, observation: Any) -> tuple[Tensor, Tensor]:
        """Sampled actions, (B, action size), and their log-probabilities, (B,)."""
        batch = self.batch(observation)
        normal = Normal(0.0, self.log_std.exp(), validate_args=False)
        noise = normal.rsample((len(batch.graph.tv),))
        log_probs = batch.sum_links(normal.log_prob(noise).sum(1))
        return batch.to_actions(self.network(batch.graph, noise)), log_probs

    def distribution(self, graph: LinkGraph, entries: Tensor) -> Normal:
        """That of the logits, (E, heads), given the CPU entries that were played."""
        means = self.network.means_given(graph, entries)
        return Normal(means, self.log_std.exp(), validate_args=False)

    def forward(self, observation: Any, deterministic: bool = False) -> Tensor:
        if not deterministic:
            return self.action_log_prob(observation)[0]
        batch = self.batch(observation)
        return batch.to_actions(self.network(batch.graph))


def is_full(observation_space: Any, action_space: Any) -> bool:
    """Whether the actions hold more than one CPU weight per link place."""
    return bool(action_space.shape != observation_space["link_mask"].shape)


class GraphPolicy(BasePolicy):
    """The policy for PPO. It has no critic, as there is no future to value: values are 0."""

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Schedule,
        use_sde: bool = False,
        width: int = 32,
        rounds: int = 3,
    ) -> None:
        super().__init__(observation_space, action_space)
        self.actor = GraphActor(is_full(observation_space, action_space), width, rounds)
        self.optimizer = torch.optim.Adam(
            self.parameters(), lr_schedule(1), (0.9, 0.99), fused=True
        )

    def forward(self, observation: Observations) -> tuple[Tensor, Tensor, Tensor]:
        actions, log_probs = self.actor.action_log_prob(observation)
        return actions, self.predict_values(observation), log_probs

    def evaluate_actions(self, observation: Observations, actions: Tensor) -> tuple[Tensor, ...]:
        """Values, log-probabilities and entropies, one per slot."""
        batch = self.actor.batch(observation)
        entries = batch.to_entries(actions)
        normal = self.actor.distribution(batch.graph, entries)
        log_probs = batch.sum_links(normal.log_prob(unsquash(entries)).sum(1))
        return self.predict_values(observation), log_probs, batch.sum_links(normal.entropy().sum(1))

    def predict_values(self, observation: Observations) -> Tensor:
        return torch.zeros_like(observation["deadline"])

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.actor(observation, deterministic)


def link_advantages(
    graph: LinkGraph, network: GraphNetwork, entries: Tensor, means: Tensor
) -> Tensor:
    """How much delay the noise of each head saved the tasks that it can affect, (E, heads).

    The baseline is the same slot replayed without that noise. A CPU entry affects the tasks
    at its SV, a partition entry only its own task.
    """
    greedy_s = task_delays_s(graph, network.complete(graph, squash(means[:, CPU])))
    shared_s = task_delays_s(graph, torch.cat([entries[:, :1], squash(means[:, 1:])], 1))
    savings_s = [graph.sv_total((greedy_s - shared_s)[graph.tv])]
    if network.full:
        savings_s.append((shared_s - task_delays_s(graph, entries))[graph.tv])
    advantages = torch.stack(savings_s, 1)
    advantages -= advantages.mean(0)
    return advantages / (advantages.square().mean(0).sqrt() + 1e-12)


class LinkPPO(PPO):
    """PPO whose clipped objective has one term per link and head, not one per slot.

    A slot's reward is a mean over some 18 tasks; as one number it says almost nothing about
    any one of the slot's hundred entries. Rollouts, saving and loading are SB3's.
    """

    policy: GraphPolicy  # type: ignore[assignment]

    def train(self) -> None:
        self._update_learning_rate(self.policy.optimizer)
        actor, clip = self.policy.actor, self.clip_range(self._current_progress_remaining)  # type: ignore[operator]
        minibatches = []
        with torch.no_grad():
            for rollout in self.rollout_buffer.get(self.batch_size):
                batch = actor.batch(rollout.observations)
                graph, entries = batch.graph, batch.to_entries(rollout.actions)
                if len(entries):
                    old = actor.distribution(graph, entries)
                    advantages = link_advantages(graph, actor.network, entries, old.mean)
                    minibatches.append(
                        (graph, entries, old.log_prob(unsquash(entries)), advantages)
                    )
        for graph, entries, old_log_probs, advantages in minibatches * self.n_epochs:
            log_probs = actor.distribution(graph, entries).log_prob(unsquash(entries))
            ratios = (log_probs - old_log_probs).clamp(max=3).exp()
            gains = torch.minimum(
                ratios * advantages, ratios.clamp(1 - clip, 1 + clip) * advantages
            )
            # Scaled by the noise, a head's gradient keeps its size while the noise decays.
            loss = -(gains * actor.log_std.detach().exp()).mean()
            self.policy.optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(self.policy.parameters(), self.max_grad_norm)
            self.policy.optimizer.step()
