"""Telling whether an episode is the one that was measured, on any processor.

Processors round differently, so a hash of an episode's bytes would not do. A fingerprint is one
weighted sum for each of the episode's tables, and is compared with a tolerance.
"""

from collections.abc import Iterator
from contextlib import closing
from typing import Any

import gymnasium as gym
import numpy as np

from vfc_gym import Scenario
from vfc_gym.envs import episode_of

from ..evaluation.seeds import episode_seed

_TOLERANCE = 1e-6


def fingerprints(env_id: str, scenario: Scenario, seed: int, episodes: int) -> list[list[float]]:
    """Those of the episodes that an evaluation with `seed` plays."""
    found = []
    with closing(gym.make(env_id, scenario=scenario)) as env:
        for episode in range(episodes):
            env.reset(seed=episode_seed(seed, episode))
            found.append([_weighted_sum(table) for table in _tables(episode_of(env))])
    return found


def are_alike(one: list[float], other: list[float]) -> bool:
    return len(one) == len(other) and np.allclose(one, other, rtol=_TOLERANCE, atol=0)


def _tables(part: Any) -> Iterator[np.ndarray]:
    if isinstance(part, tuple):
        for each in part:
            yield from _tables(each)
    elif (table := np.asarray(part)).dtype.names:
        yield from (table[name] for name in table.dtype.names)
    else:
        yield table


def _weighted_sum(table: np.ndarray) -> float:
    """Weights make the order count. The logarithm keeps huge entries from hiding the rest."""
    weights = 1 + np.arange(table.size) * 37 % 101
    return float(np.sum(weights * np.log1p(abs(table.ravel().astype(float)))))
