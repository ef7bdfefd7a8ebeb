"""`hindsight`: the one policy that knows the future."""

from typing import Any

from vfc_gym import Hindsight, InputError, Task, solve_hindsight
from vfc_gym.envs import episode_of

from ...policy import FUTURE
from ..policy import Planner


class Replay(Planner):
    """Plays the actions of `solve_hindsight`. Call `foresee(env)` after each reset.

    Attributes:
        best: The bound and the actions of the episode last foreseen.
    """

    sees = FUTURE
    best: Hindsight | None = None

    def foresee(self, env: Any) -> None:
        """Solve the episode that the single environment `env` is in."""
        episode, self.best = episode_of(env), solve_hindsight(env)
        tasks = zip(episode.cars.tolist(), episode.tasks.tolist(), strict=True)
        self._actions = dict(zip(tasks, self.best.actions.tolist(), strict=False))

    def decide(self, task: Task) -> int:
        known = task.car, task.waiting.tasks.item(0)
        if self.best is None or known not in self._actions:
            raise InputError(
                "hindsight has not seen this episode; call policy.foresee(env) after each reset."
            )
        return self._actions[known]
