"""The least cost of a whole episode, for the environments that can bound it."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Hindsight:
    """The least cost of a whole episode lies between `lower_bound_s` and `cost_s`.

    Attributes:
        lower_bound_s: No policy's summed `info["cost_s"]` is lower, even if it knows the future.
        cost_s: What `actions` cost when they are played from the episode's first step.
        actions: One for each step, as the environment's `step` takes it.
    """

    lower_bound_s: float
    cost_s: float
    actions: Any = field(repr=False)
