"""VFC-v0 with every car as an agent."""

from pettingzoo import ParallelEnv

from ...forms.per_car import PerCarSlotEnv
from .single import VFCEnv
from .views import COLUMNS, SplitCars


class VFCParallelEnv(PerCarSlotEnv, ParallelEnv):
    """VFC-v0 in which each car decides for itself, seeing only itself and its own links.

    ## Observation space
    A flat `Box`, which `reshape(-1, 7)` turns into a table with the columns `columns`. Row 0 is
    the car. Row k is the car at the other end of its k-th fastest link, and that link's rates.

    ## Action space
    `Box(-1, 1, (1 + max_links,))`, one weight for each row, decoded as in VFC-v0. With a task
    they are partition weights, and entry 0 is the local one. Idle, they are CPU weights.
    In "discrete" mode, one `Discrete`: the row of the task's helper.

    ## Rewards
    In seconds. "team": minus the slot's mean delay. "own": minus the delay of the car's own
    task, so 0 if idle. "linked": the same, but an idle car gets the sum over its links' tasks.

    ## Arguments
    `reward`: one of the above. `max_links`: by default, as many as any car can have.
    The others are VFC-v0's.
    """

    metadata = VFCEnv.metadata | {"name": "vfc_parallel_v0", "is_parallelizable": True}
    columns = COLUMNS
    env_type, cars_type = VFCEnv, SplitCars
    _cars: SplitCars

    @property
    def max_links(self) -> int:
        """The most links in a view."""
        return self._cars.max_links
