"""Learning by gradient descent through the model.

The environment's formulas are written in torch, so the cost of a decision has a gradient. A
decision also changes later slots, but following it through a whole episode would be slow and noisy.
So the learner plays two slots, and charges the backlog that they leave at a price for each node.

A second network, the critic, gives those prices. It is fitted to the derivative of the next two
slots' cost with respect to that backlog. Since that cost includes the critic's own later prices,
it comes to look ever further ahead. The method is known as dual heuristic programming. Neither
network sees the lower bound or another controller.
"""

import warnings
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor

from vfc_gym.envs.queue.episode import Episode

from ...training.config import RunConfig
from ...training.learner import Learner, batch_size, descend, shortened, warm_cosine
from ...training.soap import Soap
from ..costs import play_slot
from ..network import LOG_STEP_SIZES, critic_shapes, decide, log_prices, policy_shapes
from .episodes import EpisodeBatch, varied
from .weights import new_parameters

_BATCH_EPISODES, _WINDOW_SLOTS = 16, 2
_LEARNING_RATE = 3e-3
_CRITIC_WIDTH, _CRITIC_ROUNDS = 16, 2
# The price network's steps start at exp(3 × this), a third of their full size. At full size an
# untrained network overshoots on the whole road. Its sends then swing from step to step, and its
# gradients are a hundred times as large and mostly noise, so that learning may never begin.
_FIRST_LOG_STEP_SIZE = -0.35


class GradientLearner(Learner):
    """Trains the price network, for the whole road or for each car by itself."""

    round_steps = 16_000

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        super().__init__(config, device)
        self._scenario, self._per_car = shortened(config).scenario, config.policy == "per-car"
        self._episodes = batch_size(config, _BATCH_EPISODES)
        rng = np.random.default_rng(config.seed)
        policy = new_parameters(policy_shapes(config.width, config.rounds), rng)
        if not self._per_car:
            policy[LOG_STEP_SIZES].data += _FIRST_LOG_STEP_SIZE
        critic = new_parameters(critic_shapes(_CRITIC_WIDTH, _CRITIC_ROUNDS), rng)
        self.module = torch.nn.ModuleDict({"policy": policy, "critic": critic}).to(device)
        self._policy, self._critic = dict(policy), dict(critic)
        self.optimizers = [Soap(policy.values()), Soap(critic.values())]

    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        slots = self._scenario.episode_slots
        seeds = range(env_seed, env_seed - (-steps // slots))
        for first in range(0, len(seeds), self._episodes):
            episodes = [self._record(seed) for seed in seeds[first : first + self._episodes]]
            start = steps_done + first * slots
            progress = (start + len(episodes) * np.arange(slots)) / self.config.steps
            self._learn(EpisodeBatch(episodes, self.device), progress.clip(max=1))
        return len(seeds) * slots

    def _record(self, seed: int) -> Episode:
        """The tasks and links of one episode. No action changes them."""
        # A variation may have values that earn a warning, but the user did not choose them.
        with warnings.catch_warnings(action="ignore"):
            is_varied, rng = self.config.vary and seed % 2, np.random.default_rng([seed, 1])
            scenario = varied(self._scenario, rng) if is_varied else self._scenario
            env: Any = gym.make(self.config.env, scenario=scenario).unwrapped
        env.reset(seed=seed)
        return env.episode()

    def _learn(self, batch: EpisodeBatch, progress: np.ndarray) -> None:
        nodes = batch.graphs[0].nodes
        # The critic gives multiples of a typical price, so that it suits any scenario: two slots
        # of waiting, plus the energy of one more task at full speed.
        log_unit = (2 + 3 * batch.episode_mean(nodes.energy_cost / nodes.capacity)).log()
        left, earlier_log_price = torch.zeros_like(nodes.capacity), None
        for start in range(0, len(progress), _WINDOW_SLOTS):
            first = left = left.detach().requires_grad_()
            costs = torch.zeros_like(left)
            for slot in range(start, min(start + _WINDOW_SLOTS, len(progress))):
                graph, backlog = batch.graphs[slot], left + batch.arrivals[slot]
                decision = decide(self._policy, graph, backlog, self._per_car)
                cost, left = play_slot(graph, backlog, *decision, batch.cleans_up[slot])
                costs = costs + cost
            # These prices are fitted after the next window. By then the optimiser has changed
            # the critic's weights in place, and torch needs the old ones for the gradient.
            critic = {name: values.clone() for name, values in self._critic.items()}
            log_price = log_unit + log_prices(critic, graph, left.detach())
            price = log_price.detach().exp()
            weight = 1 / batch.episode_mean(price)  # so that cheap and costly episodes count alike
            (weight * (costs + price * left)).mean().backward()
            if earlier_log_price is not None and first.grad is not None:
                _fit_prices(earlier_log_price, first.grad * len(first), weight)
            for optimizer in self.optimizers:
                descend(optimizer, _LEARNING_RATE * warm_cosine(progress[start]), 0.5)
            earlier_log_price = log_price

    def weights(self) -> dict[str, Tensor]:
        return self._policy


def _fit_prices(log_price: Tensor, weighted_derivative: Tensor, weight: Tensor) -> None:
    """Move the prices towards the derivatives, whose outliers are cut off.

    The loss is that of Poisson regression. It is least where the price is the mean derivative.
    A squared error of logs would give too low a price, and fail on a negative derivative.
    """
    (weight * log_price.exp() - weighted_derivative.clamp(-2, 8) * log_price).mean().backward()
