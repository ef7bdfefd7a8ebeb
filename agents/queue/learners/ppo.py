"""Model-free PPO with twin environments and credit for each link.

Two environments get the same seed, so the same tasks and links, and opposite exploration noise.
Any difference in their costs is then due to the noise, and not to luck. The learner sees
observations and `info["node_cost_s"]`, and evaluates no formula of the model.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from vfc_gym.forms.observations import from_level

from ...policy import Observation
from ...training.arrays import as_numpy, on_device
from ...training.config import RunConfig
from ...training.learner import (
    Learner,
    batch_size,
    clipped_gains,
    descend,
    shortened,
    vector_env,
    warm_cosine,
)
from ...training.soap import Soap
from ..messages import Inputs
from ..plain_network import Observed, mean_logits, plain_shapes
from .weights import new_parameters

_PAIRS, _ROLLOUT_SLOTS, _EPOCHS = 32, 5, 2
_LEARNING_RATE, _GAMMA = 3e-3, 0.98
_FIRST_STD, _LAST_STD = 0.7, 0.3
_VALUE_FEATURES, _VALUE_DECAY = 9, 0.998  # old slots are slowly forgotten


class Trial(NamedTuple):
    """One slot as the first twins played it. The last three have an entry for each logit."""

    inputs: Inputs
    seats: Tensor
    logits: Tensor
    noise: Tensor  # in standard deviations
    advantages: Tensor


def value_features(before: Observation, after: Observation) -> np.ndarray:
    """Features of the backlog that each node is left with, before the next arrivals: (B, M, 9).

    There are three for each kind of node: an idle car, a busy car and a server. Those of the
    other two kinds are 0.
    """
    left, seats = from_level(after["backlog"].astype(float), 1.0), before["task_mask"].shape[1]
    left[:, :seats] -= from_level(after["arrival"].astype(float), 1.0)
    left, kind = left.clip(0), np.full(left.shape, 2)
    kind[:, :seats] = before["task_mask"]
    shapes = np.stack([left, np.log1p(left), left * np.log1p(left)], 2)
    return (np.eye(3)[kind][..., None] * shapes[:, :, None]).reshape(*left.shape, -1)


class BacklogValue(torch.nn.Module):
    """The value function: what the nodes' backlogs will cost in later slots.

    It is linear in `value_features`, and fitted by least-squares temporal differences (LSTD) to the
    differences between twins. A large backlog often comes with poor links, which go on costing.
    Both twins have those links, so in their difference only the backlog's own cost is left.
    """

    sums: Tensor  # the normal equations, with their right side as the last column

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("sums", torch.zeros(_VALUE_FEATURES, _VALUE_FEATURES + 1).double())

    def savings(self, before: np.ndarray, costs_s: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Learn from one slot, and give what the first twins saved at each node, now and later.

        Each argument is the first twins' value minus the second twins'.
        """
        decrease, sums = before - _GAMMA * after, self.sums.numpy()
        sums *= _VALUE_DECAY
        sums += before.sum(1).T @ np.column_stack([decrease.sum(1), costs_s.sum(1)])
        ridge = (1e-6 * abs(sums.trace()) + 1e-12) * np.eye(_VALUE_FEATURES)
        return (decrease @ np.linalg.solve(sums[:, :-1] + ridge, sums[:, -1]) - costs_s).ravel()


def advantages_of(seen: Observed, savings: np.ndarray) -> np.ndarray:
    """A speed is credited with its car's savings, and a link with those of its two ends.

    An uplink is also credited with those of the server's other cars, since it takes their airtime.
    """
    _, features, sender, receiver = seen.inputs
    is_uplink = features[:, 0] > 0
    of_senders = np.bincount(receiver, savings[sender] * is_uplink, len(savings))
    of_links = savings[receiver] + np.where(is_uplink, of_senders[receiver], savings[sender])
    advantages = np.append(savings[seen.seats], of_links)
    return (advantages / (advantages.std() + 1e-12)).astype("f4")


class TwinPPO(Learner):
    """Trains the plain network. The slots of both twins count as steps."""

    round_steps = 25_600

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        super().__init__(config, device)
        self._short = shortened(config)
        self._pairs, rng = batch_size(config, _PAIRS), np.random.default_rng(config.seed)
        policy = new_parameters(plain_shapes(config.width, config.rounds), rng).to(device)
        self._policy, self._value = dict(policy), BacklogValue()
        self.module = torch.nn.ModuleDict({"policy": policy, "value": self._value})
        self.optimizers = [Soap(policy.values())]

    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        slots = self._short.scenario.episode_slots
        wanted = -(-steps // (2 * slots))
        for first in range(0, wanted, self._pairs):
            pairs, start = min(self._pairs, wanted - first), steps_done + 2 * slots * first
            twins = [vector_env(self._short, pairs, node_costs=True) for _ in range(2)]
            progress = (start + 2 * pairs * np.arange(slots)) / self.config.steps
            self._play(twins, env_seed + first, progress.clip(max=1))
        return wanted * 2 * slots

    def _play(self, twins: list[Any], seed: int, progress: np.ndarray) -> None:
        observations = [envs.reset(seed=seed)[0] for envs in twins]
        std = _FIRST_STD * (_LAST_STD / _FIRST_STD) ** float(progress[0])
        before, trials = np.zeros((*observations[0]["backlog"].shape, _VALUE_FEATURES)), []
        for slot, done in enumerate(progress, 1):
            seen, other = map(Observed, observations)
            with torch.no_grad():
                shown = self._shown(seen)
                means = mean_logits(self._policy, *shown)
                noise = torch.randn_like(means)
                logits = means + std * noise
                other_logits = mean_logits(self._policy, *self._shown(other)) - std * noise
            first, *_, info = twins[0].step(seen.actions(as_numpy(logits)))
            second, *_, other_info = twins[1].step(other.actions(as_numpy(other_logits)))
            costs_s = info["node_cost_s"] - other_info["node_cost_s"]
            after = value_features(observations[0], first) - value_features(observations[1], second)
            advantages = advantages_of(seen, self._value.savings(before, costs_s, after))
            trials.append(Trial(*shown, logits, noise, torch.from_numpy(advantages).to(logits)))
            observations, before = [first, second], after
            if len(trials) == _ROLLOUT_SLOTS or slot == len(progress):
                for trial in trials * _EPOCHS:
                    self._update(trial, std, done)
                trials = []

    def _shown(self, seen: Observed) -> tuple[Inputs, Tensor]:
        return on_device(seen.inputs, self.device), on_device(seen.seats, self.device)

    def _update(self, trial: Trial, std: float, progress: float) -> None:
        means = mean_logits(self._policy, trial.inputs, trial.seats)
        log_ratios = (trial.noise**2 - ((trial.logits - means) / std) ** 2) / 2
        # Far from 0, noise on a logit hardly changes the action, and learning would stop there.
        saturation = (means.abs() - 3).relu().square()
        (1e-3 * saturation - std * clipped_gains(log_ratios, trial.advantages)).mean().backward()
        descend(self.optimizers[0], _LEARNING_RATE * warm_cosine(progress), 1.0)

    def weights(self) -> dict[str, Tensor]:
        return self._policy
