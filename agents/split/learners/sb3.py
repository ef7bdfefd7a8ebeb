"""PPO and SAC as learners, with their tuned settings."""

import io
from pathlib import Path
from typing import Any

import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.utils import ConstantSchedule, set_random_seed

from vfc_gym.envs.split.single import single_spaces

from ...policy import Policy
from ...storage import write_whole
from ...training.config import RunConfig
from ...training.learner import Learner, warm_cosine
from ...training.vec_env import training_envs
from ..agent import GraphAgent, StockAgent
from .ppo import GraphPolicy, LinkPPO
from .sac import GraphSacPolicy

# PPO's exploration noise on the CPU and the partition logits, at the start and at the end.
_FIRST_STD, _LAST_STD = torch.tensor([0.6, 0.2]), torch.tensor([0.15, 0.005])


def _make_model(config: RunConfig, device: torch.device) -> PPO | SAC:
    envs = training_envs(config.scenario, 64)
    slots = envs.num_envs
    shared: dict[str, Any] = {"env": envs, "gamma": 0.0, "device": device}
    if config.algo == "sac":
        shared |= {"buffer_size": 256 * slots, "batch_size": slots}
    if config.policy == "mlp":
        if config.algo == "sac":
            return SAC("MultiInputPolicy", **shared)
        return PPO("MultiInputPolicy", n_steps=32, batch_size=4 * slots, n_epochs=4, **shared)
    shared["policy_kwargs"] = {"width": config.width, "rounds": config.rounds}
    if config.algo == "sac":
        return SAC(GraphSacPolicy, learning_rate=2e-3, learning_starts=0, ent_coef=1e-5, **shared)  # type: ignore[arg-type]
    shared |= {"n_steps": 4, "batch_size": slots, "n_epochs": 2}
    model = LinkPPO(GraphPolicy, learning_rate=3e-3, **shared)  # type: ignore[arg-type]
    model.policy.actor.log_std.requires_grad_(False)
    return model


def stock_network(config: RunConfig, seats: int) -> BasePolicy:
    """An untrained network of the shape that a `--policy mlp` run saved."""
    spaces = single_spaces(seats, config.scenario.link_places, config.scenario.action_mode)
    algorithm = SAC if config.algo == "sac" else PPO
    return algorithm.policy_aliases["MultiInputPolicy"](*spaces, ConstantSchedule(0.0))


class SB3Learner(Learner):
    """Drives `model.learn` round by round; the learning rate and the noise step between rounds."""

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        super().__init__(config, device)
        self.model = _make_model(config, device)
        self.model.set_logger(Logger(None, []))
        self.module = policy = self.model.policy
        parts: list[Any] = [policy.actor, policy.critic] if config.algo == "sac" else [policy]
        self.optimizers = [part.optimizer for part in parts]
        self.round_steps = self.model.n_envs * (64 if config.algo == "sac" else 128)
        self._top_rate = self.model.lr_schedule(1)
        if (coefficient := getattr(self.model, "log_ent_coef", None)) is not None:
            self.module = torch.nn.ModuleList([policy, torch.nn.ParameterList([coefficient])])
            self.optimizers.append(self.model.ent_coef_optimizer)  # type: ignore[union-attr, arg-type]

    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        model: Any = self.model
        progress = (steps_done + steps / 2) / self.config.steps
        model.lr_schedule = ConstantSchedule(self._top_rate * warm_cosine(progress))
        if isinstance(model, LinkPPO):
            log_std = model.policy.actor.log_std
            log_std.copy_(torch.lerp(_FIRST_STD.log(), _LAST_STD.log(), progress)[: len(log_std)])
            model.logger.record("train/cpu_std", float(log_std[0].exp()))
        set_random_seed(env_seed % 2**32)
        model.action_space.seed(env_seed)
        model.env.seed(env_seed)
        model.num_timesteps, model._last_obs = steps_done, None  # None makes SB3 reset
        model.learn(steps, reset_num_timesteps=False, log_interval=None)
        return model.num_timesteps - steps_done

    def policy(self) -> Policy:
        if self.config.policy == "mlp":
            return StockAgent(self.model.policy, self.config.scenario.action_mode)
        return GraphAgent(self.model.policy.actor.network)  # type: ignore[union-attr, arg-type]

    def weights(self) -> dict[str, torch.Tensor]:
        return self.policy().network.state_dict()  # type: ignore[attr-defined]

    def notes(self) -> dict[str, Any]:
        return {"seats": self.model.observation_space["task_mask"].shape[0]}  # type: ignore[index]

    def diagnostics(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.model.logger.name_to_value.items()}

    def export(self, folder: Path) -> None:
        archive = io.BytesIO()
        self.model.save(archive)
        write_whole(folder / "model.zip", archive.getvalue())
