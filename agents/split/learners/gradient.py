"""Learning by gradient descent through the delay formula."""

import torch

from ...training.config import RunConfig
from ...training.learner import Learner, batch_size, descend, vector_env, warm_cosine
from ..agent import GraphAgent, to_tensors
from ..delays import task_delays_s
from ..graph import SlotBatch
from ..network import GraphNetwork

_BATCH_SLOTS = 32
_LEARNING_RATE = 4e-3


class GradientLearner(Learner):
    """Minimises the mean delay of fresh slots directly. It sees no optimum and uses no solver."""

    round_steps = 25_600

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        super().__init__(config, device)
        self.module: GraphNetwork = GraphNetwork(config.full, config.width, config.rounds).to(
            device
        )
        self.optimizers = [
            torch.optim.Adam(self.module.parameters(), betas=(0.9, 0.99), fused=True)
        ]
        self._envs = vector_env(config, batch_size(config, _BATCH_SLOTS))

    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        (optimizer,), envs = self.optimizers, self._envs
        observation, _ = envs.reset(seed=env_seed)
        starts = range(steps_done, steps_done + steps, envs.num_envs)
        for start in starts:
            batch = SlotBatch(to_tensors(observation, self.device), self.config.full)
            entries = self.module(batch.graph)
            if len(entries):
                loss = task_delays_s(batch.graph, entries).sum() / batch.graph.local_s.sum()
                loss.backward()
                descend(optimizer, _LEARNING_RATE * warm_cosine(start / self.config.steps), 0.5)
            observation, *_ = envs.step(batch.to_actions(entries.detach()).cpu().numpy())
        return len(starts) * envs.num_envs

    def policy(self) -> GraphAgent:
        return GraphAgent(self.module)
