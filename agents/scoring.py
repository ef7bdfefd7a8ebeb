"""How an environment's episodes become figures. Each has a subclass in its `scoring.py`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import gymnasium as gym
import numpy as np

from vfc_gym import InputError, Scenario

Figures = dict[str, Any]  # one policy's, as in summary.json


class Measure(NamedTuple):
    """A figure: the sum of one column of the slots, over that of another or over their number.

    With a title it is a column of the table, in `unit`, which is `scale` times the figure.
    """

    top: str
    bottom: str | None = None
    title: str = ""
    unit: str = ""
    scale: float = 1.0


class TradeOff(NamedTuple):
    """A small sweep that the default evaluation adds: `field` at `factors` times its value."""

    field: str
    factors: tuple[float, ...]
    policies: tuple[str, ...]
    episodes: int


class CarLayout(NamedTuple):
    """The spaces of one car in the per-car form, and the maker of a slot's `Views`."""

    view_space: gym.spaces.Box
    action_size: int
    views: Callable[[Any], Any]


class IndependentSlots(Protocol):
    """Where no action changes a later slot, slots are drawn once and scored without a step."""

    def shown(self, slot: Any, links: str, scenario: Scenario) -> Any:
        """`slot` for a policy that declares these `links`."""

    def observe(self, slot: Any) -> dict[str, np.ndarray]:
        """The environment's observation of `slot`."""

    def score(self, slot: Any, reply: Any, usual_mode: str) -> tuple[dict[str, float], np.ndarray]:
        """The `info` of a decision or an action, and its tasks' delays."""


class Scoring:
    """What is noted of each slot, what it is measured against, and what the table shows.

    Attributes:
        slot_record: The keys of `info`, the reference's columns and `decision_time_s`.
        measures: By their keys in summary.json. The first is the cost that gaps compare.
        swept: The measures that get intervals, and that a sweep draws.
        reference: The column that gaps are measured against.
        reference_policy: If only a whole episode has a reference, the policy that finds it. After
            `foresee(env)` it has `best.lower_bound_s`.
        reference_columns: Columns of every policy, and those of `reference_policy` that fill them.
        counts_idle_slots: If not, a slot with no task is left out, and needs no decision.
        takes_decisions: Whether `decide(slot)` can play the environment.
    """

    slot_record: np.dtype
    measures: Mapping[str, Measure]
    swept: tuple[str, ...]
    columns_note: str
    action_modes: tuple[str, ...]
    reference: str
    reference_policy: str | None = None
    reference_columns: Mapping[str, str] = {}
    independent_slots: IndependentSlots | None = None
    trade_off: TradeOff | None = None
    counts_idle_slots = True
    has_task_delays = False
    takes_decisions = True

    @property
    def cost(self) -> str:
        """The key of the first measure."""
        return next(iter(self.measures))

    def gap_reference(self, scenario: Mapping[str, Any]) -> str:
        """What gaps are measured against, as a sentence."""
        raise NotImplementedError

    def is_idle(self, slot: Any) -> bool:
        """Whether the slot is left out."""
        return False

    def is_trivial(self, slot: Any) -> bool:
        """Whether a policy may decide it without its solver, so that it is no warm-up."""
        return False

    def slot_reference(self, slot: Any, scenario: Scenario) -> dict[str, float]:
        """The reference's columns, if a slot has a reference of its own."""
        return {}

    def task_delays_s(self, slot: Any, info: Mapping[str, Any]) -> np.ndarray:
        """The delay of each task of a slot that was stepped with `node_costs`."""
        return np.empty(0)

    def more_figures(self, slots: np.ndarray, task_delays_s: np.ndarray) -> Figures:
        """A policy's figures that are no ratio of sums."""
        return {}

    def caveats(self, policies: Mapping[str, Figures]) -> list[str]:
        """Whatever a reader must know before trusting the table."""
        return []

    def car_layout(self, env: Any, max_links: int | None) -> CarLayout:
        """How the single environment `env` divides among its cars."""
        raise InputError(f"{env.spec.id} has no per-car form, so per_car cannot play it.")
