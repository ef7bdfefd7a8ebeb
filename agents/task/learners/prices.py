"""Policy iteration for the price network. It uses the model, since it replays episodes.

The network plays, and now and then a close rival of its choice is followed through the same
future. The difference of the two scores is then fitted to the difference that it really made.

A replay shows true waits and rates, whatever `report_delay_slots` and `rate_error_db` are, and
takes the cars' mean wait over all seats of a trace. The held-out score plays the real environment.
"""

import warnings
from typing import Any

import gymnasium as gym
import numpy as np
import torch

from vfc_gym import InputError
from vfc_gym.envs.task.menu import Constants, menu_of

from ...training.arrays import Weights
from ...training.config import RunConfig
from ...training.learner import Learner, LinearLayers, adam, descend, shortened, warm_cosine
from ...training.tensor_files import as_arrays
from ..network import KINDS, PRICES, ROW, price_layers, scores_s
from .replay import Replay, try_choices
from .variations import varied

_BATCH_TASKS, _MINIBATCH_TRIALS, _PASSES = 8000, 512, 2
_LEARNING_RATE = 3e-3
_HORIZON_DEADLINES, _LEAST_HORIZON_SLOTS = 1.5, 4


class PriceLearner(Learner):
    """A step is a task of an episode that the network plays. Trials are not counted."""

    round_steps = 500_000

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        super().__init__(shortened(config), device)
        if config.rounds != 1:
            raise InputError(f"--algo {config.algo} has one hidden layer; leave --rounds out.")
        self.module: LinearLayers = LinearLayers(price_layers(config.width)).to(device)
        self.optimizers = [adam(self.module)]
        self._is_per_car = config.method.per_car
        self._env = gym.make(config.env, scenario=self.config.scenario).unwrapped

    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        done, seed = 0, env_seed
        while done < steps:
            weights, trials, end = as_arrays(self.weights()), [], min(steps, done + _BATCH_TASKS)
            rate = _LEARNING_RATE * warm_cosine((steps_done + done) / self.config.steps)
            while done < end:
                tasks, *trial = self._try(weights, seed)
                trials.append(trial)
                done, seed = done + max(1, tasks), seed + 1
            parts = (np.concatenate(part, dtype="f4") for part in zip(*trials, strict=True))
            self._fit(rate, *(torch.from_numpy(part).to(self.device) for part in parts))
        return done

    def _try(self, weights: Weights, seed: int) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
        """The number of an episode's tasks, and its trials' rows, extra costs and importance."""
        env, rng = self._env, np.random.default_rng([seed, 1])
        if self.config.vary and seed % 2:
            with warnings.catch_warnings():  # of settings that the user never chose
                warnings.simplefilter("ignore")
                scenario = varied(self.config.scenario, rng)
                env = gym.make(self.config.env, scenario=scenario).unwrapped
        env.reset(seed=seed)
        replay = make_replay(env, weights, self._is_per_car)
        tasks = len(replay.tasks)
        horizon_ticks = max(
            _HORIZON_DEADLINES * replay.tasks["deadline_ticks"].sum() / max(1, tasks),
            _LEAST_HORIZON_SLOTS * self.config.scenario.ticks_per_slot,
        )
        costs_s, pairs, extra_s = try_choices(replay, rng.random(tasks), float(horizon_ticks))
        # A scenario counts by its relative cost, or the overloaded ones would drown the others.
        return tasks, pairs, extra_s, np.full(len(pairs), tasks / max(costs_s.sum(), 1e-9))

    def _fit(
        self, rate: float, pairs: torch.Tensor, extra_s: torch.Tensor, importance: torch.Tensor
    ) -> None:
        for _ in range(_PASSES if len(pairs) else 0):
            for some in torch.randperm(len(pairs)).chunk(-(-len(pairs) // _MINIBATCH_TRIALS)):
                scores = scores_s(self.module.weights, pairs[some].view(-1, ROW))
                errors_s = scores[1::2] - scores[::2] - extra_s[some]
                (importance[some] * errors_s**2).mean().backward()
                descend(self.optimizers[0], rate, most_norm=1.0)


def make_replay(env: Any, weights: Weights, is_per_car: bool) -> Replay:
    """The episode that the unwrapped `env` is in, as the network with `weights` will play it."""
    episode, seats = env.episode(), len(env.car_views())
    arrivals = episode.tasks["arrival_ticks"]
    hidden = np.column_stack([weights["hidden.weight"], weights["hidden.bias"]])
    return Replay(
        episode.tasks,
        episode.choices,
        np.searchsorted(arrivals, arrivals, "right") - np.arange(len(arrivals)) - 1,
        menu_of(env.scenario)["kind"].copy(),
        episode.queues,
        seats,
        seats + len(env.server_positions_m),
        Constants.of(env.scenario).tick_s,
        is_per_car,
        hidden.reshape(KINDS, -1, hidden.shape[1]).transpose(0, 2, 1).copy(),
        weights["prices.weight"].reshape(PRICES, KINDS, -1).transpose(1, 0, 2).copy(),
        weights["prices.bias"].copy(),
    )
