"""VFCQueue-v0 with every car as an agent."""

from pettingzoo import ParallelEnv

from ...forms.per_car import PerCarSlotEnv
from .episode import Episode
from .single import VFCQueueEnv
from .views import COLUMNS, QueueCars


class VFCQueueParallelEnv(PerCarSlotEnv, ParallelEnv):
    """VFCQueue-v0 in which each car decides for itself, seeing only itself and its own links.

    ## Observation space
    A flat `Box`: P + 2 rows of the `columns`, and then `time_left` and `constants`. Row 0 is the
    car, the last row its server, and the others the cars at the far ends of its links.

    ## Action space
    `Box(-1, 1, (P + 2,))`: the CPU speed, and how much to send to each other row. An idle car
    can send only to its server. In "discrete" mode, one `Discrete`.

    ## Rewards
    On VFCQueue-v0's scale. "team": its reward. "own": minus the cost at this car. "linked": that
    and the costs at the nodes that it can send to.

    ## Arguments
    `reward`: one of the above. The others are VFCQueue-v0's.
    """

    metadata = VFCQueueEnv.metadata | {"name": "vfc_queue_parallel_v0", "is_parallelizable": True}
    columns = COLUMNS
    env_type, cars_type = VFCQueueEnv, QueueCars
    _env: VFCQueueEnv

    def episode(self) -> Episode:
        """The tasks and links of the whole present episode, past and future."""
        return self._env.episode()
