"""The interface that every baseline and trained agent shares."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vfc_gym import InputError, slot_from_observation
from vfc_gym.envs import observed_env
from vfc_gym.scenario.rules import Count

from .record import record_of, records

Observation = Any  # as `reset` and `step` give it
SIGHTS = OWN_LINKS, WHOLE_ROAD, FUTURE = "own links", "whole road", "future"
LEARNINGS = "model-free", "uses the model"
NOT_STATED = "not stated"  # the learning of a user's policy that declares none


class Policy:
    """Decides slots. A subclass writes `decide` and inherits `predict`.

    Attributes:
        env_id: The environment that it was written for; None if it does not say.
        action_mode: That of the environment which `predict` answers.
        links: "vlc" or "rf" if the policy is scored with the other medium switched off.
        sees: What a car's decision depends on: "own links", "whole road" or "future".
        is_per_car: Whether it plays one car from that car's view, as `per_car` would have it.
        learning: If it was trained, how: "model-free" or "uses the model"; or else "none".
        warning: What went wrong in the latest decision, if anything; evaluations count these.
    """

    env_id: str | None = None
    action_mode = "full"
    links = "both"
    sees = WHOLE_ROAD
    is_per_car = False
    learning: str | None = None
    warning: str | None = None

    def decide(self, slot: Any) -> Any:
        """The decision for the environment's `slot`, such as a `Decision` for a `Slot`."""
        raise NotImplementedError

    def reseed(self, seed: int) -> None:
        """Restart the policy's randomness; an evaluation calls this before each episode."""

    def predict(
        self,
        observation: Observation,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, None]:
        """(action, None) for one observation or a batch of them, as in Stable-Baselines3."""
        own, seen = records().get(self.env_id or ""), observed_env(observation)
        if own and seen and seen not in own.ids:
            raise InputError(
                f"This policy plays {own.id}, but the observation is one of {seen}; "
                f"use gym.make({own.id!r}), or a policy for {seen}."
            )
        return (self.act_batch if self.is_batch(observation) else self.act)(observation), None

    def act(self, observation: Observation) -> np.ndarray:
        """The action for one observation. This one serves those that describe a whole slot."""
        if (env := observed_env(observation)) is None:
            raise InputError(
                "This is no observation of ours that describes a slot; pass the dict that reset or "
                "step gives, or say which environment you mean, as in make(name, env=...)."
            )
        slot = slot_from_observation(observation)
        return record_of(env).encode(slot, self.decide(slot), self.action_mode)

    def act_batch(self, observations: Observation) -> np.ndarray:
        """The actions for a vector environment's observation."""
        if isinstance(observations, Mapping):
            rows = zip(*observations.values(), strict=True)
            observations = [dict(zip(observations, row, strict=True)) for row in rows]
        return np.stack([self.act(observation) for observation in observations])

    @staticmethod
    def is_batch(observation: Observation) -> bool:
        """Whether `observation` comes from a vector environment."""
        return np.ndim(observation["task_mask"] if observed_env(observation) else observation) == 2


class SeededPolicy(Policy):
    """A policy with a random generator of its own."""

    def __init__(self, *, seed: int = 0) -> None:
        self.seed = Count(0, 2**64)("seed", seed)
        self._rng = np.random.default_rng(self.seed)

    def reseed(self, seed: int) -> None:
        # Both seeds count, so that policies made with different ones differ in an evaluation.
        self._rng = np.random.default_rng([self.seed, seed])
