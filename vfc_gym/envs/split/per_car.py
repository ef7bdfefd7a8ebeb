"""VFC-v0 with every car as an agent."""

from typing import Any

import gymnasium as gym

from ...forms.per_car import PerCarEnv
from ...scenario import MAX_VEHICLES
from ...scenario.rules import Count
from .single import VFCEnv
from .views import COLUMNS, Views, view_space


class VFCParallelEnv(PerCarEnv):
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
    env_type, own_cost_key = VFCEnv, "tpd_s"

    def __init__(self, *args: Any, max_links: int | None = None, **settings: Any) -> None:
        self._asked_links = max_links
        super().__init__(*args, **settings)

    def _car_layout(self, central: Any) -> tuple[gym.spaces.Box, int]:
        least, asked = self.scenario.link_places, self._asked_links
        asked = max(least, len(self.possible_agents) - 1) if asked is None else asked
        self.max_links = Count(least, MAX_VEHICLES)("max_links", asked)
        return view_space(central, self.max_links), 1 + self.max_links

    def _make_views(self) -> Views:
        return Views(self.slot, self.max_links, self.scenario.action_mode)
