"""The two kinds of policy that VFCTask-v0 has: rules that read an observation, and planners."""

import numpy as np

from vfc_gym import InputError, Task
from vfc_gym.envs.task.observations import Choices, is_car_view, read_choices

from ..policy import Observation, Policy


class Rule(Policy):
    """Chooses from one task's own choices, so it plays a `Task`, an observation or a batch."""

    def choose(self, choices: Choices | Task) -> np.ndarray:
        """The action for each task, (...), from arrays of shape (..., C)."""
        raise NotImplementedError

    def decide(self, task: Task) -> int:
        self._check_form(is_view=False)
        return int(self.choose(task))

    def act(self, observation: Observation) -> np.ndarray:
        choices = read_choices(observation)
        self._check_form(is_car_view(observation))
        return np.asarray(self.choose(choices))

    def act_batch(self, observations: Observation) -> np.ndarray:
        return self.act(observations)

    def _check_form(self, is_view: bool) -> None:
        if self.is_per_car and not is_view:
            raise InputError(
                "This policy plays one car, from its view at the slot's start. Give it a view "
                'from vfc_gym.parallel_env(env="VFCTask-v0"), or score it with evaluate.'
            )


class Planner(Policy):
    """Needs more than an observation holds, such as the other tasks of the slot."""

    def act(self, observation: Observation) -> np.ndarray:
        raise InputError(
            "This policy needs more than an observation; call policy.decide(env.unwrapped.task)."
        )


def best_choice(choices: Choices | Task, scores_s: np.ndarray) -> np.ndarray:
    """The choice of least score among those that are on time, or drop if a miss costs less.

    If none is on time, the quickest is tried. That costs no more than a drop, and stale reports
    or wrong rates may have hidden that it is on time after all.
    """
    scores_s = np.where(choices.is_on_time, scores_s, np.inf)
    best = np.where(
        scores_s.min(-1) <= choices.miss_cost_s, scores_s.argmin(-1), scores_s.shape[-1]
    )
    quickest = np.where(choices.exists, choices.delay_s, np.inf).argmin(-1)
    return np.where(choices.is_on_time.any(-1), best, quickest)
