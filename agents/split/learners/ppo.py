"""The graph network as a Stable-Baselines3 policy, and PPO with credit per link."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor
from torch.distributions import Normal

from ...training.arrays import Weights
from ...training.learner import LinearLayers, clipped_gains
from ..delays import task_delays_s
from ..graph import Links, SlotBatch
from ..network import (
    CPU,
    complete,
    cpu_logits,
    decide,
    is_full,
    network_layers,
    partition_logits,
    squash,
)

Observations = dict[str, Tensor]


def unsquash(entries: Tensor) -> Tensor:
    """The inverse of `squash`."""
    return 2 * torch.atanh(entries.clamp(-1 + 1e-7, 1 - 1e-7))


class Trial(NamedTuple):
    """A batch of slots as it was played. The tensors are (E, heads)."""

    graph: Links
    entries: Tensor
    log_probs: Tensor
    advantages: Tensor


class GraphActor(torch.nn.Module):
    """Gaussian noise on the graph network's logits, with one `log_std` per head.

    Log-probabilities and entropies are those of the logits, summed over live links.
    """

    def __init__(self, full: bool, width: int, rounds: int, raw: bool = False) -> None:
        super().__init__()
        self.network = LinearLayers(network_layers(full, width, rounds, raw))
        self.weights, self._full, self._raw = self.network.weights, full, raw
        self.log_std = torch.nn.Parameter(torch.tensor([0.5, 0.2][: 1 + full]).log())

    def batch(self, observation: Any) -> SlotBatch:
        return SlotBatch(observation, self._full, self._raw, self.log_std.device)

    def action_log_prob(self, observation: Any) -> tuple[Tensor, Tensor]:
        """Sampled actions, (B, action size), and their log-probabilities, (B,)."""
        batch = self.batch(observation)
        normal = Normal(0.0, self.log_std.exp(), validate_args=False)
        noise = normal.rsample((len(batch.graph.tv),))
        log_probs = batch.sum_links(normal.log_prob(noise).sum(1))
        return batch.to_actions(decide(self.weights, batch.graph, noise)), log_probs

    def explore(self, graph: Links) -> tuple[Tensor, Tensor]:
        """Sampled entries, and the mean logits with their gradients; both (E, heads)."""
        means = [cpu_logits(self.weights, graph)]
        entries: list[Tensor] = []
        for head, std in enumerate(self.log_std.detach().exp()):
            if head != CPU:
                means.append(partition_logits(self.weights, graph, entries[CPU]))
            entries.append(squash(means[head].detach() + std * torch.randn_like(means[head])))
        return torch.stack(entries, 1), torch.stack(means, 1)

    def means_given(self, graph: Links, entries: Tensor) -> Tensor:
        """The mean logits, (E, heads), of the distribution that `entries` were drawn from."""
        logits = [cpu_logits(self.weights, graph)]
        if self._full:
            logits.append(partition_logits(self.weights, graph, entries[:, CPU]))
        return torch.stack(logits, 1)

    def distribution(self, means: Tensor) -> Normal:
        """That of the logits."""
        return Normal(means, self.log_std.exp(), validate_args=False)

    def log_probs(self, entries: Tensor, means: Tensor) -> Tensor:
        """Those of each link and head."""
        return self.distribution(means).log_prob(unsquash(entries))

    def log_probs_of(self, trial: Trial) -> Tensor:
        """Those of a trial's entries under the present weights."""
        return self.log_probs(trial.entries, self.means_given(trial.graph, trial.entries))

    def loss(self, trial: Trial, log_probs: Tensor, clip: float = 0.2) -> Tensor:
        """Minus PPO's objective, with one term for each link and head."""
        gains = clipped_gains(log_probs - trial.log_probs, trial.advantages, clip)
        # Scaled by the noise, a head's gradient keeps its size while the noise decays.
        return -(gains * self.log_std.detach().exp()).mean()

    def forward(self, observation: Any, deterministic: bool = False) -> Tensor:
        if not deterministic:
            return self.action_log_prob(observation)[0]
        batch = self.batch(observation)
        return batch.to_actions(decide(self.weights, batch.graph))


def has_partition(observation_space: Any, action_space: Any) -> bool:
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
        self.actor = GraphActor(has_partition(observation_space, action_space), width, rounds)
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
        normal = self.actor.distribution(self.actor.means_given(batch.graph, entries))
        log_probs = batch.sum_links(normal.log_prob(unsquash(entries)).sum(1))
        return self.predict_values(observation), log_probs, batch.sum_links(normal.entropy().sum(1))

    def predict_values(self, observation: Observations) -> Tensor:
        return torch.zeros_like(observation["deadline"])

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.actor(observation, deterministic)


def trial_entries(graph: Links, weights: Weights, entries: Tensor, means: Tensor) -> list[Tensor]:
    """The entries with no noise, and then with that of one more head each."""
    trials = [complete(weights, graph, squash(means[:, CPU]))]
    if is_full(weights):
        trials.append(torch.cat([entries[:, :1], squash(means[:, 1:])], 1))
    return [*trials, entries]


def link_advantages(graph: Links, delays_s: Sequence[Tensor]) -> Tensor:
    """How much delay the noise of each head saved the tasks that it can affect, (E, heads).

    `delays_s` are the tasks' delays under each of `trial_entries`. A CPU entry affects the tasks
    at its SV, a partition entry only its own task.
    """
    savings_s = [(before - after)[graph.tv] for before, after in pairwise(delays_s)]
    advantages = torch.stack([graph.sv_total(savings_s[CPU]), *savings_s[1:]], 1)
    advantages -= advantages.mean(0)
    return advantages / (advantages.square().mean(0).sqrt() + 1e-12)


class LinkPPO(PPO):
    """PPO whose clipped objective has one term per link and head, not one per slot.

    A slot's reward is a mean over some 18 tasks; as one number it says almost nothing about
    any one of the slot's hundred entries. This is the class of a run's model.zip, which
    goes on learning with Stable-Baselines3's own rollouts.
    """

    policy: GraphPolicy  # type: ignore[assignment]

    def train(self) -> None:
        self._update_learning_rate(self.policy.optimizer)
        actor, clip = self.policy.actor, self.clip_range(self._current_progress_remaining)  # type: ignore[operator]
        trials = []
        with torch.no_grad():
            for rollout in self.rollout_buffer.get(self.batch_size):
                batch = actor.batch(rollout.observations)
                graph, entries = batch.graph, batch.to_entries(rollout.actions)
                if len(entries):
                    means = actor.means_given(graph, entries)
                    tried = trial_entries(graph, actor.weights, entries, means)
                    advantages = link_advantages(graph, [task_delays_s(graph, e) for e in tried])
                    trials.append(
                        Trial(graph, entries, actor.log_probs(entries, means), advantages)
                    )
        for trial in trials * self.n_epochs:
            self.policy.optimizer.zero_grad()
            actor.loss(trial, actor.log_probs_of(trial), clip).backward()
            torch.nn.utils.clip_grad_norm_(self.policy.parameters(), self.max_grad_norm)
            self.policy.optimizer.step()
