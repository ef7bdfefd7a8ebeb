"""The interface that every baseline and trained agent shares."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vfc_gym import Decision, Slot, slot_from_observation
from vfc_gym.envs.split.actions import encode

BASE_ENV, JOINT_ENV = "VFC-v0", "VFCJoint-v0"


class Policy:
    """Decides slots. A subclass writes `decide` and inherits `predict`.

    Attributes:
        action_mode: That of the environment which `predict` answers.
        links: "vlc" or "rf" if the policy is scored with the other medium switched off.
        warning: What went wrong in the latest decision, if anything; evaluations count these.
    """

    action_mode = "full"
    links = "both"
    warning: str | None = None

    def decide(self, slot: Slot) -> Decision:
        """The partition and CPU shares for `slot`."""
        raise NotImplementedError

    def reseed(self, seed: int) -> None:
        """Restart the policy's randomness; an evaluation calls this before each episode."""

    def predict(
        self,
        observation: Mapping[str, np.ndarray],
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, None]:
        """(action, None) for one observation or a batch of them, as in Stable-Baselines3."""
        if self.is_batch(observation):
            rows = zip(*observation.values(), strict=True)
            singles = (dict(zip(observation, row, strict=True)) for row in rows)
            return np.stack([self.act(single) for single in singles]), None
        return self.act(observation), None

    def act(self, observation: Mapping[str, np.ndarray]) -> np.ndarray:
        """The action for one observation."""
        slot = slot_from_observation(observation)
        return encode(slot, self.decide(slot), self.action_mode)

    @staticmethod
    def is_batch(observation: Mapping[str, np.ndarray]) -> bool:
        """Whether `observation` comes from a vector environment."""
        return isinstance(observation, Mapping) and np.ndim(observation.get("deadline", 0)) == 2
