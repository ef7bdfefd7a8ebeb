"""How an environment's episodes become figures. Each has a subclass in its `scoring.py`."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import gymnasium as gym
import numpy as np

from vfc_gym import InputError, Road, Scenario

Figures = dict[str, Any]  # one policy's, as in summary.json
_CLOSE = 1e-3  # a bound's actions reach it if they cost at most this part more


class Measure(NamedTuple):
    """A figure: the sum of one column of the slots, over that of another or over their number.

    With a title it is a column of the table, in `unit`, which is `scale` times the figure.
    One in "%" is a share, whose interval stays within 0 and 1.
    """

    top: str
    bottom: str | None = None
    title: str = ""
    unit: str = ""
    scale: float = 1.0

    @property
    def label(self) -> str:
        """For an axis: `Cost (ms)`."""
        return f"{self.title} ({self.unit})" if self.unit else self.title


class TradeOff(NamedTuple):
    """A small sweep that the default evaluation adds: `field` at `factors` times its value."""

    field: str
    factors: tuple[float, ...]
    policies: tuple[str, ...]
    episodes: int


class IndependentSlots(Protocol):
    """Where no action changes a later slot, slots are drawn once and scored without a step."""

    def shown(self, slot: Any, links: str, scenario: Scenario) -> Any:
        """`slot` for a policy that declares these `links`."""

    def observe(self, slot: Any) -> dict[str, np.ndarray]:
        """The environment's observation of `slot`."""

    def score(self, slot: Any, reply: Any, usual_mode: str) -> tuple[dict[str, float], Any]:
        """The `info` of a decision or an action, and its `task_rows`."""


class Scoring:
    """What is noted of each step, what it is measured against, and what the table shows.

    Attributes:
        slot_record: What is summed over a slot's steps: keys of `info`, the reference's columns
            and `decision_time_s`.
        task_record: What is noted of each task. It has no fields where work is a fluid.
        measures: By their keys in summary.json. The first is the cost that gaps compare.
        swept: The measures that get intervals, and that a sweep draws.
        shown: Figures of `more_figures` that the table shows too. Their `top` is their key.
        own_figures: The user's, each with its one or two keys of `info`.
        reference: The column that gaps are measured against, if there is one.
        reference_policy: If only a whole episode has a reference, the policy that finds it. After
            `foresee(env)` it has `best.lower_bound_s`.
        reference_columns: Columns of every policy, and those of `reference_policy` that fill them.
        work: The column that says how much a slot had to do.
        step_is_slot: If not, the time of a decision is for each unit of `work`.
        has_slots: If not, a whole episode is one row, and there is no `Scenario`.
        counts_idle_slots: If not, a slot with no work is left out of means.
        takes_decisions: Whether `decide(problem)` can play the environment.
    """

    slot_record: np.dtype
    task_record: np.dtype = np.dtype([])
    measures: Mapping[str, Measure]
    swept: tuple[str, ...]
    shown: tuple[Measure, ...] = ()
    own_figures: Mapping[str, list[str]] = {}
    columns_note: str
    action_modes: tuple[str, ...] = ("full",)
    reference: str | None
    reference_policy: str | None = None
    reference_columns: Mapping[str, str] = {}
    independent_slots: IndependentSlots | None = None
    trade_off: TradeOff | None = None
    work = "num_tasks"
    step_is_slot = has_slots = counts_idle_slots = takes_decisions = True

    @property
    def cost(self) -> str:
        """The key of the first measure."""
        return next(iter(self.measures))

    def with_figures(self, figures: Mapping[str, list[str]]) -> "Scoring":
        """A copy with the user's figures. One key gives a mean over steps, and two a ratio."""
        more, steps = copy.copy(self), None if self.step_is_slot else self.work
        more.own_figures, more.swept = figures, (*self.swept, *figures)
        columns = {name: [f"info_{key}" for key in keys] for name, keys in figures.items()}
        own = {name: Measure(c[0], [*c, steps][1], name) for name, c in columns.items()}
        more.measures = {**self.measures, **own}
        added = {column: "f8" for pair in columns.values() for column in pair}
        more.slot_record = np.dtype([*self.slot_record.descr, *added.items()])
        return more

    def implied(self, scenario: Scenario) -> dict[str, float]:
        """What follows from the fields, and so may move in a sweep that does not name it."""
        is_ring = scenario.trace is None and scenario.mobility is None
        implied = {"road_length_m": scenario.road_length_m} if is_ring else {}
        if scenario.edge_cpu_hz is not None:
            implied["num_servers"] = len(Road(scenario).server_positions_m)
        return implied

    def gap_reference(self, scenario: Mapping[str, Any]) -> str:
        """What gaps are measured against, as a sentence."""
        raise NotImplementedError

    def is_bound(self, scenario: Mapping[str, Any]) -> bool:
        """Whether no policy can cost less than the reference."""
        return True

    def problem(self, env: Any) -> Any:
        """What `decide` is given in the unwrapped `env`: a copy, since a policy may change it."""
        return copy.deepcopy(env.slot)

    def is_idle(self, problem: Any) -> bool:
        """Whether the step needs no decision, and is not noted."""
        return False

    def is_trivial(self, problem: Any) -> bool:
        """Whether a policy may decide it without its solver, so that it is no warm-up."""
        return False

    def columns(self, reward: float, info: Mapping[str, Any]) -> Mapping[str, Any]:
        """A step's part of `slot_record`. Unless `step_is_slot`, "slot" says whose part."""
        return info

    def task_rows(self, problem: Any, info: Mapping[str, Any]) -> Any:
        """A `task_record` for each task of a step, as tuples or as an array."""
        return []

    def slot_reference(self, problem: Any, scenario: Scenario) -> dict[str, float]:
        """The reference's columns, if a step has a reference of its own."""
        return {}

    def more_figures(self, slots: np.ndarray, tasks: np.ndarray) -> Figures:
        """A policy's figures that are no ratio of sums. Its `tasks` are flat, slot after slot."""
        return {}

    def caveats(self, policies: Mapping[str, Figures]) -> list[str]:
        """Whatever a reader must know before trusting the table."""
        return []

    def cars(self, env: gym.Env[Any, Any], max_links: int | None) -> gym.Env[Any, Any]:
        """A wrapper of `env` that steps a slot. Observations, actions and `action_masks()` have
        a row for each car, and the spaces are those of one row."""
        raise InputError("This environment has no per-car form, so per_car cannot play it.")


class HindsightScoring(Scoring):
    """Scores each episode against `solve_hindsight`, whose actions the policy `hindsight` plays."""

    reference, reference_policy = "lower_bound_s", "hindsight"

    def gap_reference(self, scenario: Mapping[str, Any]) -> str:
        return (
            "Gaps are against a certified lower bound on each episode's cost, in hindsight. "
            "Only a policy that sees the future can reach 0."
        )

    def more_figures(self, slots: np.ndarray, tasks: np.ndarray) -> Figures:
        bound_s, replay_s = slots["lower_bound_s"].sum(), slots["hindsight_cost_s"].sum()
        return {"hindsight_gap": float(replay_s / bound_s - 1) if bound_s > 0 else None}

    def caveats(self, policies: Mapping[str, Figures]) -> list[str]:
        for figures in policies.values():  # all have the same reference
            if figures["num_tasks"] and (apart := figures["hindsight_gap"]) is None:
                return ["The bound is 0 here, so there are no gaps; compare the costs."]
            if figures["num_tasks"] and apart > _CLOSE:
                return [
                    f"The bound and its replay stay {apart:.2%} apart here. The least cost lies "
                    "between them, so that much of each gap may be out of any policy's reach."
                ]
        return []
