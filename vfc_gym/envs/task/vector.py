"""Many VFCTask-v0 environments at once."""

from gymnasium.vector import VectorEnv

from ...forms.vector import NativeVectorEnv
from .simulator import TaskSimulator
from .task import Task


class VFCTaskVectorEnv(NativeVectorEnv[TaskSimulator], VectorEnv):
    """What `gym.make_vec("VFCTask-v0", num_envs=n)` returns."""

    simulator_type = TaskSimulator

    @property
    def tasks(self) -> list[Task | None]:
        """Each environment's present task, or None if it has none."""
        return self.slots
