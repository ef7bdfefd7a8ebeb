"""The interface that every baseline and trained agent shares."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vfc_gym import InputError, slot_from_observation
from vfc_gym.scenario.rules import Count

from .record import Record, record_of, records

Observation = Mapping[str, np.ndarray]
SIGHTS = OWN_LINKS, WHOLE_ROAD, FUTURE = "own links", "whole road", "future"
LEARNINGS = "model-free", "uses the model"


class Policy:
    """Decides slots. A subclass writes `decide` and inherits `predict`.

    Attributes:
        env_id: The environment that it was written for; None if it does not say.
        action_mode: That of the environment which `predict` answers.
        links: "vlc" or "rf" if the policy is scored with the other medium switched off.
        sees: What a car's decision depends on: "own links", "whole road" or "future".
        learning: If it was trained, how: "model-free" or "uses the model".
        warning: What went wrong in the latest decision, if anything; evaluations count these.
    """

    env_id: str | None = None
    action_mode = "full"
    links = "both"
    sees = WHOLE_ROAD
    learning: str | None = None
    warning: str | None = None
    # Set by `make`: gives the policy of the same name in another environment.
    _namesake: "Callable[[str], Policy] | None" = None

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
        policy = self._policy_for(observation)
        return (policy.act_batch if self.is_batch(observation) else policy.act)(observation), None

    def act(self, observation: Observation) -> np.ndarray:
        """The action for one observation."""
        slot = slot_from_observation(observation)
        return _record_observed(observation).encode(slot, self.decide(slot), self.action_mode)

    def act_batch(self, observations: Observation) -> np.ndarray:
        """The actions for a vector environment's observation."""
        rows = zip(*observations.values(), strict=True)
        return np.stack([self.act(dict(zip(observations, row, strict=True))) for row in rows])

    @staticmethod
    def is_batch(observation: Observation) -> bool:
        """Whether `observation` comes from a vector environment."""
        keys = (record.observation_key for record in records().values())
        is_named = isinstance(observation, Mapping)
        return is_named and any(np.ndim(observation.get(key, 0)) == 2 for key in keys)

    def _policy_for(self, observation: Observation) -> "Policy":
        if self.env_id not in records() or not isinstance(observation, Mapping):
            return self
        if record_of(self.env_id).observation_key in observation:
            return self
        observed = _record_observed(observation).id
        if self._namesake is not None:
            return self._namesake(observed)
        raise InputError(
            f"This policy plays {self.env_id}, but the observation is one of {observed}; "
            f"use gym.make({self.env_id!r}), or a policy for {observed}."
        )


class SeededPolicy(Policy):
    """A policy with a random generator of its own."""

    def __init__(self, *, seed: int = 0) -> None:
        self.seed = Count(0, 2**64)("seed", seed)
        self._rng = np.random.default_rng(self.seed)

    def reseed(self, seed: int) -> None:
        # Both seeds count, so that policies made with different ones differ in an evaluation.
        self._rng = np.random.default_rng([self.seed, seed])

    def _policy_for(self, observation: Observation) -> Policy:
        if isinstance(policy := super()._policy_for(observation), SeededPolicy):
            policy._rng = self._rng  # so that `reseed` reaches a namesake
        return policy


def _record_observed(observation: Observation) -> Record:
    for record in records().values():
        if record.observation_key in observation:
            return record
    raise InputError("This is no observation of ours; pass the dict that reset or step gives.")
