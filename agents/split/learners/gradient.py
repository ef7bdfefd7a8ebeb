"""Learning by gradient descent through the delay formula."""

import torch

from ...training.arrays import as_numpy
from ...training.config import RunConfig
from ...training.learner import (
    Learner,
    LinearLayers,
    adam,
    batch_size,
    descend,
    vector_env,
    warm_cosine,
)
from ..delays import task_delays_s
from ..graph import SlotBatch
from ..network import decide, network_layers

_BATCH_SLOTS = 32
_LEARNING_RATE = 4e-3


class GradientLearner(Learner):
    """Minimises the mean delay of fresh slots directly. It sees no optimum and uses no solver."""

    round_steps = 25_600

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        super().__init__(config, device)
        self._full = config.scenario.action_mode == "full"
        layers = network_layers(self._full, config.width, config.rounds)
        self.module: LinearLayers = LinearLayers(layers).to(device)
        self.optimizers = [adam(self.module)]
        self._envs = vector_env(config, batch_size(config, _BATCH_SLOTS))

    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        (optimizer,), envs = self.optimizers, self._envs
        observation, _ = envs.reset(seed=env_seed)
        starts = range(steps_done, steps_done + steps, envs.num_envs)
        for start in starts:
            batch = SlotBatch(observation, self._full, device=self.device)
            entries = decide(self.module.weights, batch.graph)
            if len(entries):
                loss = task_delays_s(batch.graph, entries).sum() / batch.graph.local_s.sum()
                loss.backward()
                descend(optimizer, _LEARNING_RATE * warm_cosine(start / self.config.steps), 0.5)
            observation, *_ = envs.step(batch.to_actions(as_numpy(entries)))
        return len(starts) * envs.num_envs
