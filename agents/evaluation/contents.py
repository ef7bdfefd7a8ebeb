"""Telling episodes apart by what happens in them, which their settings and seed may not decide."""

import hashlib
from dataclasses import fields
from typing import Any

import gymnasium as gym
import numpy as np

from vfc_gym import Scenario
from vfc_gym.envs.hindsight import episode_digest

from .episodes import Plan
from .seeds import episode_seed, global_generators_restored


class Contents:
    """Digests of the episodes of a plan, drawn in an environment that no policy touches."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._has_bounds = any(named.is_reference for named in plan.policies)
        self._envs: dict[int, Any] = {}

    def of(self, point: int, episode: int) -> str:
        """The digest of an episode. It is empty if there is neither a bound nor a user's model."""
        scenario, seed = self._plan.scenarios[point], episode_seed(self._plan.seed, episode)
        if not (self._has_bounds or users_objects(scenario)):
            return ""
        with global_generators_restored():
            if point not in self._envs:  # only one is held, since it may hold a large trace
                self._envs = {point: gym.make(self._plan.env, scenario=scenario).unwrapped}
            env = self._envs[point]
            observation, _ = env.reset(seed=seed)
            return episode_digest(env) if self._has_bounds else _played_digest(env, observation)


def users_objects(scenario: Any) -> list[Any]:
    """The models in `scenario` that the user wrote: of channels, cars, tasks or costs."""
    if not isinstance(scenario, Scenario):
        return []
    plain = str | int | float | tuple | None
    values = (getattr(scenario, field.name) for field in fields(scenario))
    return [value for value in values if not isinstance(value, plain)]


def _played_digest(env: Any, observation: Any) -> str:
    """Of the observations and rewards under one fixed action."""
    env.action_space.seed(0)
    digest, action = hashlib.sha256(), env.action_space.sample()
    for _ in range(env.scenario.episode_slots):
        digest.update(np.asarray(gym.spaces.flatten(env.observation_space, observation)).data)
        observation, reward, *_ = env.step(action)
        digest.update(float(reward).hex().encode())
    return digest.hexdigest()
