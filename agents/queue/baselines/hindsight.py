"""`hindsight`: the one policy that knows the future."""

from typing import Any

import numpy as np

from vfc_gym import Hindsight, InputError, QueueDecision, QueueSlot
from vfc_gym.envs import episode_of
from vfc_gym.envs.queue.actions import decode
from vfc_gym.envs.queue.hindsight import solve_episode

from ...policy import FUTURE
from .base import Controller


class Replay(Controller):
    """Plays the actions of `solve_hindsight`. Call `foresee(env)` after each reset.

    Attributes:
        best: The bound and the single environment's actions, for the episode last foreseen.
    """

    sees = FUTURE
    best: Hindsight | None = None

    def foresee(self, env: Any) -> None:
        """Solve the episode that `env` is in, for its action mode."""
        episode = episode_of(env)
        self.action_mode = env.unwrapped.scenario.action_mode
        self.best, self._arrived_bits = (
            solve_episode(episode, self.action_mode),
            episode.arrived_bits,
        )

    def decide(self, slot: QueueSlot) -> QueueDecision:
        if self.best is None or not self._has_foreseen(slot):
            raise InputError(
                "hindsight has not seen this episode; call policy.foresee(env) after each reset."
            )
        return decode(slot, self.best.actions[-slot.slots_left], self.action_mode)

    def _has_foreseen(self, slot: QueueSlot) -> bool:
        if not 0 < slot.slots_left <= len(self._arrived_bits):
            return False
        expected_bits = self._arrived_bits[-slot.slots_left]
        is_like = expected_bits.shape == slot.arrived_bits.shape
        return is_like and np.allclose(slot.arrived_bits, expected_bits, rtol=1e-3, atol=1)
