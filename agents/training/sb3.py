"""Stable-Baselines3's PPO and SAC as a learner."""

import io
from pathlib import Path
from typing import Any

import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import ConstantSchedule, set_random_seed

from ..storage import write_whole
from .config import RunConfig
from .learner import Learner, batch_size, warm_cosine
from .replay import PART_ROWS, load_replay, save_replay
from .stock_agent import space_sizes
from .vec_env import SB3VecEnv


def model_arguments(config: RunConfig, device: torch.device) -> dict[str, Any]:
    """Those that do not depend on the network. One thread, as the network takes most time."""
    roads = batch_size(config, 64)
    envs = SB3VecEnv(roads, env=config.env, scenario=config.scenario, threads=1)
    shared = {"env": envs, "gamma": config.method.gamma, "device": device}
    if config.algo == "sac":
        return shared | {"buffer_size": 4 * PART_ROWS * roads, "batch_size": roads}
    return shared | {"n_steps": 32, "batch_size": 4 * roads, "n_epochs": 4}


def export_model(model: BaseAlgorithm, folder: Path) -> None:
    """Write the file that `PPO.load` or `SAC.load` reads."""
    archive = io.BytesIO()
    model.save(archive)
    write_whole(folder / "model.zip", archive.getvalue())


class SB3Learner(Learner):
    """Drives `model.learn` round by round; the learning rate steps between rounds."""

    model: Any

    def __init__(self, config: RunConfig, device: torch.device) -> None:
        super().__init__(config, device)
        self.model = self.make_model(model_arguments(config, device))
        self.model.set_logger(Logger(None, []))
        self.module = self.model.policy
        policy: Any = self.model.policy
        self._is_sac, self._new_rows = isinstance(self.model, SAC), 0
        parts = [policy.actor, policy.critic] if self._is_sac else [policy]
        self.optimizers = [part.optimizer for part in parts]
        self.round_steps = self.model.n_envs * (PART_ROWS if self._is_sac else 128)
        if config.method.gamma:  # a round starts new episodes, and should see their ends
            self.round_steps = self.model.n_envs * 256
        self._top_rate = self.model.lr_schedule(1)
        if (coefficient := getattr(self.model, "log_ent_coef", None)) is not None:
            self.module = torch.nn.ModuleList([policy, torch.nn.ParameterList([coefficient])])
            self.optimizers.append(self.model.ent_coef_optimizer)

    def make_model(self, arguments: dict[str, Any]) -> Any:
        """The stock algorithm with the stock network."""
        return (SAC if self.config.algo == "sac" else PPO)("MultiInputPolicy", **arguments)

    def train(self, steps_done: int, steps: int, env_seed: int) -> int:
        model, progress = self.model, (steps_done + steps / 2) / self.config.steps
        model.lr_schedule = ConstantSchedule(self._top_rate * warm_cosine(progress))
        set_random_seed(env_seed % 2**32)
        model.action_space.seed(env_seed)
        model.env.seed(env_seed)
        model.num_timesteps, model._last_obs = steps_done, None  # None makes SB3 reset
        model.learn(steps, reset_num_timesteps=False, log_interval=None)
        self._new_rows = (model.num_timesteps - steps_done) // model.n_envs
        return model.num_timesteps - steps_done

    def weights(self) -> dict[str, torch.Tensor]:
        return self.model.policy.state_dict()

    def notes(self) -> dict[str, Any]:
        return space_sizes(self.model.observation_space, self.model.action_space)

    def diagnostics(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.model.logger.name_to_value.items()}

    def export(self, folder: Path) -> None:
        export_model(self.model, folder)

    def save_memory(self, folder: Path) -> None:
        if self._is_sac:
            save_replay(folder, self.model.replay_buffer, self._new_rows, self.model.num_timesteps)

    def load_memory(self, folder: Path) -> None:
        if self._is_sac:
            load_replay(folder, self.model.replay_buffer)
