"""PPO with credit for each link: from the delay formula, or model-free from twin environments."""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from ...training.arrays import as_numpy
from ...training.config import RunConfig
from ...training.learner import Learner, batch_size, descend, vector_env, warm_cosine
from ...training.sb3 import export_model, model_arguments
from ...training.soap import Soap
from ..delays import task_delays_s
from ..graph import SlotBatch
from .ppo import GraphActor, GraphPolicy, LinkPPO, Trial, link_advantages, trial_entries

_BATCH_SLOTS = 64
_LEARNING_RATE = 3e-3
# The exploration noise on the CPU and the partition logits, at the start and at the end.
_FIRST_STD, _LAST_STD = torch.tensor([0.6, 0.2]), torch.tensor([0.15, 0.005])


class LinkLearner(Learner):
    """Learns from each batch of slots twice: when it is fresh, and clipped after the next.

    It steps the native vector environment itself, and so builds each graph only once.
    """

    actor: GraphActor
    envs: list[Any]  # all are given the same seed

    @abstractmethod
    def try_out(self, batch: SlotBatch, trials: Sequence[Tensor]) -> tuple[list[Tensor], Any]:
        """Each task's delay under each trial's entries, and the next observation."""

    @property
    def step_slots(self) -> int:
        """The slots that the environments play for one batch."""
        return len(self.envs) * self.envs[0].num_envs

    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        actor, earlier = self.actor, None
        observation, *_ = [envs.reset(seed=env_seed)[0] for envs in self.envs]
        starts = range(steps_done, steps_done + steps, self.step_slots)
        for start in starts:
            progress = start / self.config.steps
            log_std = torch.lerp(_FIRST_STD.log(), _LAST_STD.log(), progress)
            actor.log_std.copy_(log_std[: len(actor.log_std)])
            batch = actor.batch(observation)
            entries, means = actor.explore(batch.graph)
            with torch.no_grad():
                trials = trial_entries(batch.graph, actor.weights, entries, means)
                delays_s, observation = self.try_out(batch, trials)
            if len(entries):
                log_probs = actor.log_probs(entries, means)
                advantages = link_advantages(batch.graph, delays_s)
                fresh = Trial(batch.graph, entries, log_probs.detach(), advantages)
                self._update(fresh, log_probs, progress)
                if earlier is not None:
                    self._update(earlier, actor.log_probs_of(earlier), progress)
                earlier = fresh
        return len(starts) * self.step_slots

    def _update(self, trial: Trial, log_probs: Tensor, progress: float) -> None:
        self.actor.loss(trial, log_probs).backward()
        descend(self.optimizers[0], _LEARNING_RATE * warm_cosine(progress), 0.5)

    def weights(self) -> dict[str, Tensor]:
        return self.actor.network.state_dict()

    def diagnostics(self) -> dict[str, float]:
        return super().diagnostics() | {"train/cpu_std": float(self.actor.log_std[0].exp())}


class FormulaPPO(LinkLearner):
    """Works the trials' delays out by the formula. Its model.zip is Stable-Baselines3's."""

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        super().__init__(config, device)
        self.envs = [vector_env(config, batch_size(config, _BATCH_SLOTS))]
        self.round_steps = 256 * self.step_slots
        arguments = model_arguments(config, device) | {
            "policy_kwargs": {"width": config.width, "rounds": config.rounds},
            "n_steps": 4,
            "batch_size": self.step_slots,
            "n_epochs": 2,
        }
        self.model = LinkPPO(GraphPolicy, learning_rate=_LEARNING_RATE, **arguments)  # type: ignore[arg-type]
        self.module, self.actor = self.model.policy, self.model.policy.actor
        self.actor.log_std.requires_grad_(False)
        self.optimizers = [self.model.policy.optimizer]

    def try_out(self, batch: SlotBatch, trials: Sequence[Tensor]) -> tuple[list[Tensor], Any]:
        observation, *_ = self.envs[0].step(batch.to_actions(as_numpy(trials[-1])))
        self.model.num_timesteps += batch.size
        return [task_delays_s(batch.graph, entries) for entries in trials], observation

    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        self.model.num_timesteps = steps_done
        return super().train(steps_done, steps, env_seed)

    def export(self, folder: Path) -> None:
        export_model(self.model, folder)


class TwinPPO(LinkLearner):
    """Plays each trial in an environment of its own, and reads the delays from its `info`.

    Its network is shown the observation's entries as they are.
    """

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        super().__init__(config, device)
        slots, full = batch_size(config, _BATCH_SLOTS), config.scenario.action_mode == "full"
        self.envs = [vector_env(config, slots, node_costs=True) for _ in range(2 + full)]
        self.round_steps = 256 * self.step_slots
        self.actor = GraphActor(full, config.width, config.rounds, raw=True).to(device)
        self.actor.log_std.requires_grad_(False)
        self.module, self.optimizers = self.actor, [Soap(self.actor.network.parameters())]

    def try_out(self, batch: SlotBatch, trials: Sequence[Tensor]) -> tuple[list[Tensor], Any]:
        delays_s = []
        for envs, entries in zip(self.envs, trials, strict=True):
            observation, *_, info = envs.step(batch.to_actions(as_numpy(entries)))
            delays_s.append(torch.from_numpy(info["node_cost_s"]).to(entries).take(batch.tv_seats))
        return delays_s, observation
