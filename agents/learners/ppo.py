"""PPO, and its two usual forms for many agents, IPPO and MAPPO.

All three run the same loop: play a batch, estimate advantages, take clipped steps. They differ in
what a row of the batch is, a road or a car, and in what the critic sees.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Categorical, Distribution, Independent, Normal

from vfc_gym import vector_cars

from ..training.config import RunConfig
from ..training.learner import Learner, vector_env
from .agent import sizes_of
from .networks import Scaler, mlp


@dataclass(frozen=True)
class Tuning:
    """What a `Method` may set, besides the discount and the networks' size."""

    rows: int = 192  # roads or cars that are played at once
    horizon: int = 64  # steps of each row in a batch
    epochs: int = 2
    minibatch: int = 1024
    learning_rate: float = 2e-3  # falls to 0 over the run, as the entropy's weight does
    entropy_weight: float = 0.01
    gae_lambda: float = 0.8
    clip: float = 0.2
    most_gradient_norm: float = 0.5
    first_mean: float = 0.0  # of continuous actions
    first_log_std: float = -0.5
    reward: str = "team"  # of the per-car form
    copies: int = 1  # roads with the same seed; above 1 it is no longer textbook, see `_play`


class Batch(NamedTuple):
    """Decisions, each in a row. Continuous actions have no masks, and any tensor stands in."""

    observations: Tensor
    critic_inputs: Tensor
    masks: Tensor
    actions: Tensor
    log_probs: Tensor


class ActorCritic(nn.Module):
    """Two separate networks, with running statistics of their inputs and of the returns."""

    def __init__(self, sizes: dict[str, Any], critic_inputs: int, config: RunConfig) -> None:
        super().__init__()
        inputs, outputs, self.is_discrete = sizes["inputs"], sizes["outputs"], sizes["is_discrete"]
        self.scaler, self.critic_scaler = Scaler(inputs), Scaler(critic_inputs)
        self.return_scaler = Scaler(1, memory=20, least_variance=1e-8)
        self.actor = mlp(inputs, config.width, config.rounds, outputs, last_gain=0.01)
        self.critic = mlp(critic_inputs, config.width, config.rounds, 1, last_gain=1.0)
        self.log_std = nn.Parameter(torch.zeros(outputs))

    def distribution(self, scaled: Tensor, masks: Tensor) -> Distribution:
        """Over the actions, for observations that went through `scaler`."""
        outputs = self.actor(scaled)
        if self.is_discrete:
            return Categorical(logits=outputs.masked_fill(~masks, -30.0), validate_args=False)
        return Independent(Normal(outputs, self.log_std.exp(), validate_args=False), 1, False)

    def value(self, critic_inputs: Tensor) -> Tensor:
        """The expected return, in the reward's units."""
        return self.return_scaler.restore(self.critic(self.critic_scaler(critic_inputs))[:, 0])


def lambda_returns(
    rewards: Tensor,
    values: Tensor,
    is_acting: Tensor,
    terminated: Tensor,
    truncated: Tensor,
    gamma: float,
    gae_lambda: float,
) -> Tensor:
    """The values plus their generalised advantage estimates, (T, rows).

    `values` and `is_acting` have T + 1 steps. The critic knows only the moments of decisions, so
    between a car's decisions the return just adds up the rewards.
    """
    returns, later = torch.empty_like(rewards), values[-1]
    for step in reversed(range(len(rewards))):
        trust = torch.where(truncated[step], 1.0, (1 - gae_lambda) * is_acting[step + 1])
        later = torch.lerp(later, values[step + 1], trust)
        returns[step] = later = rewards[step] + gamma * later * ~terminated[step]
    return returns


class PPO(Learner):
    """Proximal policy optimisation (Schulman et al., 2017). A step is one decision."""

    module: ActorCritic
    round_steps = 250_000

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        super().__init__(config, device)
        self.tuning = Tuning(**config.method.tuning)
        groups = max(1, self.tuning.rows // (self.rows_per_road() * self.tuning.copies))
        self.num_roads = groups * self.tuning.copies
        self.envs = self.make_envs(self.num_roads)
        critic_inputs = self.critic_inputs(self._tensor(self.envs.observation_space.low))
        self.module = ActorCritic(self.notes(), critic_inputs.shape[1], config).to(device)
        *_, last_bias = self.module.actor.parameters()
        nn.init.constant_(last_bias, self.tuning.first_mean)
        nn.init.constant_(self.module.log_std, self.tuning.first_log_std)
        self.optimizers = [torch.optim.Adam(self.module.parameters(), eps=1e-5, fused=True)]
        self._diagnostics: dict[str, float] = {}

    def rows_per_road(self) -> int:
        """How many agents a road has."""
        return 1

    def make_envs(self, num_roads: int) -> Any:
        """A vector environment that restarts an episode in the step after its last."""
        return vector_env(self.config, num_roads)

    def critic_inputs(self, observations: Tensor) -> Tensor:
        """What the critic sees of each row."""
        return observations

    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        seeds = [env_seed + road // self.tuning.copies for road in range(self.num_roads)]
        observations, info = self.envs.reset(seed=seeds)
        self._see(observations, info, ended=np.zeros(len(observations), bool))
        done = 0
        while done < steps:
            decisions, returns, advantages = self._play()
            if len(returns) > 1:
                batch = Batch(*map(torch.cat, zip(*decisions, strict=True)))
                self._learn(batch, returns, advantages, 1 - (steps_done + done) / self.config.steps)
            done += max(len(returns), self.tuning.horizon)  # a run ends even if no car ever acts
        return done

    def _see(self, observations: np.ndarray, info: dict[str, Any], ended: np.ndarray) -> None:
        self._observations = self._tensor(observations)
        self._is_acting = self._tensor(info.get("is_acting", ~ended))

    @torch.no_grad()
    def _play(self) -> tuple[list[Batch], Tensor, Tensor]:
        """The decisions of the next `horizon` steps, with their returns and advantages."""
        envs, network, horizon = self.envs, self.module, self.tuning.horizon
        # Where nobody decides, the mean return stands in for the critic.
        values = network.return_scaler.mean.repeat(horizon + 1, envs.num_envs)
        is_acting = torch.empty_like(values, dtype=torch.bool)
        all_actions, decisions, outcomes = np.zeros_like(envs.action_space.sample()), [], []
        for step in range(horizon + 1):
            is_acting[step], rows = self._is_acting, self._is_acting.nonzero()[:, 0]
            critic_inputs = self.critic_inputs(self._observations).index_select(0, rows)
            values[step, rows] = network.value(critic_inputs)
            if step == horizon:
                break
            if len(rows):
                seen = self._observations.index_select(0, rows)
                masks = self._tensor(envs.action_masks())[rows] if network.is_discrete else rows
                distribution = network.distribution(network.scaler(seen), masks)
                actions = distribution.sample()
                log_probs = distribution.log_prob(actions)
                decisions.append(Batch(seen, critic_inputs, masks, actions, log_probs))
                played = actions if network.is_discrete else actions.clamp(-1, 1)
                all_actions[rows.cpu().numpy()] = played.cpu().numpy()
            observations, rewards, terminated, truncated, info = envs.step(all_actions)
            self._see(observations, info, terminated | truncated)
            outcomes.append((rewards.astype(np.float32), terminated, truncated))

        rewards, *ends = (self._tensor(np.stack(part)) for part in zip(*outcomes, strict=True))
        gamma, gae_lambda = self.config.method.gamma, self.tuning.gae_lambda
        returns = lambda_returns(rewards, values, is_acting, ends[0], ends[1], gamma, gae_lambda)
        advantages = (returns - values[:-1]) * is_acting[:-1]
        if self.tuning.copies > 1:
            # Copies meet the same traffic and tasks, so what their advantages share is luck.
            # This is the input-dependent baseline of Mao et al. (2019).
            copies = advantages.view(
                horizon, self.num_roads // self.tuning.copies, self.tuning.copies, -1
            )
            advantages = (copies - copies.mean(2, keepdim=True)).flatten(1)
        return decisions, returns[is_acting[:-1]], advantages[is_acting[:-1]]

    def _learn(self, batch: Batch, returns: Tensor, advantages: Tensor, share_left: float) -> None:
        """A few passes over `batch`. `share_left` falls from 1 to 0 over the run."""
        network, tuning, (optimizer,) = self.module, self.tuning, self.optimizers
        optimizer.param_groups[0]["lr"] = tuning.learning_rate * share_left
        advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
        network.return_scaler.update(returns[:, None])
        columns = (
            network.scaler(batch.observations),
            network.critic_scaler(batch.critic_inputs),
            *(batch.masks, batch.actions, batch.log_probs, advantages),
            network.return_scaler(returns),
        )
        for _ in range(tuning.epochs):
            order = torch.randperm(len(returns), device=self.device)
            for rows in order.tensor_split(max(1, len(order) // tuning.minibatch)):
                seen, critic_inputs, masks, actions, old_log_probs, advantages, targets = (
                    column.index_select(0, rows) for column in columns
                )
                distribution = network.distribution(seen, masks)
                ratios = (distribution.log_prob(actions) - old_log_probs).exp()
                clipped = ratios.clamp(1 - tuning.clip, 1 + tuning.clip)
                gain = torch.minimum(ratios * advantages, clipped * advantages).mean()
                entropy = distribution.entropy().mean()
                value_loss = nn.functional.mse_loss(network.critic(critic_inputs)[:, 0], targets)

                optimizer.zero_grad()
                (value_loss / 2 - gain - tuning.entropy_weight * share_left * entropy).backward()
                nn.utils.clip_grad_norm_(
                    network.parameters(), tuning.most_gradient_norm, foreach=True
                )
                optimizer.step()
        # Only now, since the ratios above must start at 1.
        network.scaler.update(batch.observations)
        network.critic_scaler.update(batch.critic_inputs)
        self._diagnostics = {
            "train/entropy": entropy.item(),
            "train/value_loss": value_loss.item(),
            "train/clipped_share": (ratios != clipped).float().mean().item(),
        }

    def weights(self) -> dict[str, Tensor]:
        state = self.module.state_dict()
        return {name: state[name] for name in state if name.startswith(("scaler.", "actor."))}

    def notes(self) -> dict[str, Any]:
        return sizes_of(self.envs)

    def diagnostics(self) -> dict[str, float]:
        return super().diagnostics() | self._diagnostics

    def _tensor(self, values: np.ndarray) -> Tensor:
        return torch.as_tensor(values, device=self.device)


class IPPO(PPO):
    """Independent PPO (de Witt et al., 2020): a row is a car, and all cars share both networks."""

    def rows_per_road(self) -> int:
        return self.make_envs(1).num_cars

    def make_envs(self, num_roads: int) -> Any:
        env, scenario = self.config.env, self.config.scenario
        return vector_cars(env, num_roads, reward=self.tuning.reward, scenario=scenario, threads=1)


class MAPPO(IPPO):
    """Multi-agent PPO (Yu et al., 2022): in training, the critic also sees the car's whole road."""

    def critic_inputs(self, observations: Tensor) -> Tensor:
        """The car's view, and the mean and mean square of its road's, in any order and number."""
        views = observations.view(self.envs.num_roads, self.envs.num_cars, -1)
        road = torch.cat([views.mean(1), views.square().mean(1)], 1)
        return torch.cat([views.flatten(0, 1), road.repeat_interleave(self.envs.num_cars, 0)], 1)
