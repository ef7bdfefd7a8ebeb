"""`hindsight`: the one policy that knows the future."""

from typing import Any

from vfc_gym import Hindsight, InputError, QueueDecision, QueueSlot, solve_hindsight
from vfc_gym.envs.queue.actions import decode

from ...policy import FUTURE
from .base import Controller


class Replay(Controller):
    """Plays the actions of `solve_hindsight`. Call `foresee(env)` after each reset.

    Attributes:
        best: What `solve_hindsight` gave for the episode last foreseen.
    """

    sees = FUTURE
    best: Hindsight | None = None

    def foresee(self, env: Any) -> None:
        """Solve the episode that `env` is in."""
        self.best = solve_hindsight(env)
        self.action_mode = env.unwrapped.scenario.action_mode

    def decide(self, slot: QueueSlot) -> QueueDecision:
        if self.best is None:
            raise InputError(
                "hindsight needs the episode; call policy.foresee(env) after each reset."
            )
        return decode(slot, self.best.actions[-slot.slots_left], self.action_mode)
