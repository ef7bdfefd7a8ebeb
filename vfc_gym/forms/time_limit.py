"""Keeping `episode_slots` and Gymnasium's `max_episode_steps` in agreement.

Gymnasium tells a time limit only to its `TimeLimit` wrapper, which cannot make an episode longer.
Released programs rely on it doing so, and on finding the length in `env.spec`. Neither has a
public way, so this module, and no other, looks at who is calling.
"""

import inspect
import warnings
from dataclasses import replace
from types import FrameType
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from ..scenario import Scenario
from ..scenario.rules import Count


class SpecWithLength(EnvSpec):
    """A spec without a time limit, whose `max_episode_steps` gives wrappers the episode's length.

    `gym.make` is told that there is no limit, so `gym.make(spec, episode_slots=150)` runs 150.
    """

    episode_slots: int | None = None

    @property
    def max_episode_steps(self) -> int | None:
        if self._limit is not None or _is_make(_caller()):
            return self._limit
        return self.episode_slots

    @max_episode_steps.setter
    def max_episode_steps(self, limit: int | None) -> None:
        self._limit = limit

    def __eq__(self, other: object) -> bool:
        names = EnvSpec.__dataclass_fields__
        is_spec = isinstance(other, EnvSpec)
        return is_spec and all(getattr(self, name) == getattr(other, name) for name in names)


def with_length(spec: EnvSpec, episode_slots: int) -> EnvSpec:
    """`spec` for an environment whose episodes have that many steps."""
    fields = [field.name for field in spec.__dataclass_fields__.values() if field.init]
    known = SpecWithLength(**{name: getattr(spec, name) for name in fields})
    known.episode_slots = episode_slots
    return known


def limit_of_make() -> int | None:
    """The `max_episode_steps` of the `gym.make` that is making the calling environment."""
    frame = _caller()
    while frame is not None and frame.f_code.co_name == "__init__":
        frame = frame.f_back
    if frame is None or not _is_make(frame):
        return None
    limit, spec = frame.f_locals["max_episode_steps"], frame.f_locals["env_spec"]
    if limit is None:
        limit = spec._limit if isinstance(spec, SpecWithLength) else spec.max_episode_steps
        asked = frame.f_locals["kwargs"].get("episode_slots")
        if limit is not None and isinstance(asked, int) and asked > limit:
            warnings.warn(
                f"The spec's max_episode_steps = {limit} ends episodes before episode_slots = "
                f"{asked}; pass max_episode_steps=-1 to lift it.",
                stacklevel=4,
            )
    return None if limit == -1 else limit


def lasting(scenario: Scenario, max_episode_steps: int, is_length_given: bool) -> Scenario:
    """`scenario`, with longer episodes if a time limit beyond the default length asks for them."""
    limit = Count(1, 10**9)("max_episode_steps", max_episode_steps)
    if limit <= scenario.episode_slots:
        return scenario
    if not is_length_given and scenario.episode_slots == Scenario.episode_slots:
        return replace(scenario, episode_slots=limit)
    warnings.warn(
        f"Episodes end after episode_slots = {scenario.episode_slots}, before max_episode_steps "
        f"= {limit}; give only one of the two.",
        stacklevel=2,
    )
    return scenario


def shortest_limit(env: Any) -> int | None:
    """The fewest steps that `env` and the wrappers within it allow, as their specs say."""
    limit = getattr(getattr(env, "spec", None), "max_episode_steps", None)
    inner = shortest_limit(env.env) if isinstance(env, gym.Wrapper) else None
    return min(filter(None, (limit, inner)), default=None)


def _caller() -> FrameType | None:
    """The frame that called the function that calls this."""
    frame = inspect.currentframe()
    return frame and frame.f_back and frame.f_back.f_back


def _is_make(frame: FrameType | None) -> bool:
    return frame is not None and frame.f_code is gym.make.__code__
