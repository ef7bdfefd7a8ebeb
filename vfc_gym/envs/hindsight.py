"""The least cost of a whole episode, for the environments that can bound it."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError
from ..forms.time_limit import shortest_limit


@dataclass(frozen=True, eq=False)
class Hindsight:
    """The least cost of a whole episode lies between `lower_bound_s` and `cost_s`.

    Attributes:
        lower_bound_s: No policy's summed `info["cost_s"]` is lower, even if it knows the future.
        cost_s: What `actions` cost when they are played from the episode's first step.
        actions: One for each step, as the environment's `step` takes it.
    """

    lower_bound_s: float
    cost_s: float
    actions: Any = field(repr=False)


def episode_of(env: Any) -> Any:
    """All that the cost of the episode which `env` is in depends on, up to any time limit."""
    inner = getattr(env, "unwrapped", env)
    if isinstance(inner, type) or not hasattr(inner, "episode"):
        raise InputError(
            f"{type(inner).__name__} has no bound for a whole episode. solve_hindsight needs one "
            "environment with queues, or its parallel_env, and not a vector of them. For a single "
            "slot, use solve_optimum."
        )
    episode, limit = inner.episode(), shortest_limit(env)
    return episode if limit is None else episode.first(limit)


def episode_digest(env: Any) -> str:
    """A hash of `episode_of(env)` and its action mode. Equal hashes have the same bound."""
    digest = hashlib.sha256(env.unwrapped.scenario.action_mode.encode())
    for part in episode_of(env):
        is_table = isinstance(part, np.ndarray)
        digest.update(repr((part.dtype, part.shape) if is_table else part).encode())
        digest.update(part.tobytes() if is_table else b"")
    return digest.hexdigest()
