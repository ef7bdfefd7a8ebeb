"""Baselines, learners and the evaluation of policies for vfc-gym."""

from typing import TYPE_CHECKING, Any

from vfc_gym.errors import require_extra

from . import environments  # noqa: F401
from .api import evaluate, evaluate_suite, sweep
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
    "evaluate_suite",
    "load_result",
    "make",
    "per_car",
    "register",
    "sb3_vec_env",
    "sweep",
    "trained",
]


def sb3_vec_env(num_envs: int, *, per_car: bool = False, **settings: Any) -> "VecEnv":
    """`num_envs` roads in one fast batch, as a vector environment of Stable-Baselines3.

    Args:
        per_car: Make each car an environment of its own, so that one policy learns for all cars.
            There are then `num_envs` · N environments, as in `vfc_gym.vector_cars`.
        **settings: `env`, an id that is VFC-v0 by default, and the arguments of `gym.make_vec`, or
            with `per_car` those of `vfc_gym.vector_cars`.
    """
    require_extra("train", "sb3_vec_env", "stable_baselines3")
    from .training.vec_env import SB3VecEnv

    return SB3VecEnv(num_envs, per_car=per_car, **settings)
