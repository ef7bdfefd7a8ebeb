"""The textbook learners' agents. An observation shows which choices exist, so they need no mask."""

import numpy as np

from vfc_gym.envs.task.observations import masks_of

from ...learners.agent import FlatAgent, FlatCarAgent


class TaskAgent(FlatAgent):
    """Plays the single form."""

    def masks_of(self, observation: np.ndarray) -> np.ndarray:
        return masks_of(observation, self.notes["outputs"] - 1)


class TaskCarAgent(TaskAgent, FlatCarAgent):
    """Plays one car."""
