"""Baselines, learners and the evaluation of policies for vfc-gym."""

from typing import TYPE_CHECKING, Any

from vfc_gym.errors import require_extra

from . import environments  # noqa: F401
from .api import evaluate, sweep
from .evaluation.wrapped import per_car, trained
from .policy import Policy
from .record import register
from .registry import make
from .results.files import load_result

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

__all__ = [
    "Policy",
    "evaluate",
    "load_result",
    "make",
    "per_car",
    "register",
    "sb3_vec_env",
    "sweep",
    "trained",
]


def sb3_vec_env(num_envs: int, **settings: Any) -> "VecEnv":
    """The native vector VFC-v0 for Stable-Baselines3; `settings` are as for `gym.make_vec`."""
    require_extra("train", "sb3_vec_env", "stable_baselines3")
    from .training.vec_env import SB3VecEnv

    return SB3VecEnv(num_envs, **settings)
