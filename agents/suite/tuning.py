"""Tuning a baseline's options for one scenario, by a coordinate search on training episodes."""

import functools
import math
from collections.abc import Callable
from contextlib import closing
from typing import Any

import gymnasium as gym

import vfc_gym
from vfc_gym import InputError, Scenario

from ..registry import make
from ..training.held_out import summed_cost_s

Options = dict[str, float]

_FACTORS = (3.0, 1.7, 1.3, 1.1)
_LEAST_GAIN = 5e-4  # of the cost; a smaller one is more likely luck with these episodes
_FIRST_SEED = 0  # an evaluation's reset seeds are hashes, so it never plays these


def tuned(
    name: str, start: Options, fixed: Options, env: str, scenario: Scenario, episodes: int
) -> Options:
    """The `fixed` options of the policy `name`, and the best that were found from `start`."""
    if not start:
        return fixed
    batch: Any = vfc_gym.vector_cars if make(name, env=env).is_per_car else gym.make_vec
    with closing(batch(env, episodes, scenario=scenario, threads=1)) as envs:

        def cost_s(options: Options) -> float:
            try:
                policy = make(name, env=env, **fixed, **options)
            except InputError:  # a value is past its limit
                return math.inf
            return summed_cost_s(envs, policy, _FIRST_SEED)

        return fixed | coordinate_search(cost_s, start)


def coordinate_search(cost: Callable[[Options], float], start: Options) -> Options:
    """Multiply or divide one option at a time while that pays, by ever smaller factors."""
    cost_of = functools.cache(lambda *values: cost(dict(zip(start, values, strict=True))))
    best = dict(start)
    for factor in _FACTORS:
        before = None
        while best != before:
            before = best
            for name in start:
                for step in (factor, 1 / factor):
                    tried = best | {name: float(f"{best[name] * step:.3g}")}
                    if cost_of(*tried.values()) < cost_of(*best.values()) * (1 - _LEAST_GAIN):
                        best = tried
                        break
    return best
