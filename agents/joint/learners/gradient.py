"""Learning to assign subchannels, by a policy gradient over all options at once.

A slot's reward says little about any one of its few hundred choices. So for a sampled
assignment the learner works out what every single other choice would have cost, and lowers the
expectation of those costs. That is the gradient of the expected delay, with no baseline to
learn. It never sees an answer of the search.
"""

import gymnasium as gym
import numpy as np
import torch

from vfc_gym.envs.joint.observations import joint_slot_from_observation

from ...training.arrays import as_numpy, on_device
from ...training.config import RunConfig
from ...training.learner import Learner, LinearLayers, adam, descend, warm_cosine
from ..graph import has_senders, make_graph, to_choices
from ..layout import Layout, lay_out
from ..moves import move_costs_s
from ..network import log_chances, network_layers

_BATCH_SLOTS = 4
_LEARNING_RATE = 5e-3
_FIRST_TEMPERATURE = 2e-3  # the weight of the entropy, as a part of the mean local time


class JointLearner(Learner):
    """Trains the network on the first slots of fresh episodes."""

    round_steps = 1600

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        super().__init__(config, device)
        layers = network_layers(config.width, config.rounds)
        self.module: LinearLayers = LinearLayers(layers).to(device)
        self.optimizers = [adam(self.module)]
        self._env = gym.make(config.env, scenario=config.scenario).unwrapped

    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        starts = range(0, steps, _BATCH_SLOTS)
        for start in starts:
            seen = (self._env.reset(seed=env_seed + start + i)[0] for i in range(_BATCH_SLOTS))
            layouts = (lay_out(joint_slot_from_observation(observation)) for observation in seen)
            if batch := [layout for layout in layouts if len(layout.pairs)]:
                self._update(batch, progress=(steps_done + start) / self.config.steps)
        return len(starts) * _BATCH_SLOTS

    def _update(self, layouts: list[Layout], progress: float) -> None:
        log_probs = log_chances(self.module.weights, on_device(make_graph(layouts), self.device))
        chances = log_probs.exp()
        samples = to_choices(layouts, as_numpy(torch.multinomial(chances.detach(), 1)[:, 0]))
        costs = [
            move_costs_s(layout, choices)[has_senders(layout)] / layout.local_s.mean()
            for layout, choices in zip(layouts, samples, strict=True)
        ]
        option_costs = torch.as_tensor(np.concatenate(costs)).to(chances)
        temperature = _FIRST_TEMPERATURE * (1 - progress)
        loss = (chances * (option_costs + temperature * log_probs)).sum() / len(layouts)

        loss.backward()
        descend(self.optimizers[0], _LEARNING_RATE * warm_cosine(progress), 0.5)
