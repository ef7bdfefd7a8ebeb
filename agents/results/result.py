"""`Result`: the scores of several policies on the same slots."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from vfc_gym.envs import env_scenario
from vfc_gym.errors import require_extra, unknown
from vfc_gym.scenario import scenario_to_dict

from ..any_env import ReturnScoring
from ..escaping import counted, printable, settings_text, value_text
from ..evaluation.outcomes import Failure
from ..evaluation.seeds import episode_seed
from ..evaluation.statistics import Estimate, ratio_of_sums, share_of_sums
from ..scoring import Figures, Measure, Scoring
from ..storage import package_versions
from .table import Table, interval_key, sweep_table, table_of
from .words import quantity

if TYPE_CHECKING:
    import pandas

FORMAT_VERSION = 1
_ENOUGH_EPISODES, _ENOUGH_RUNS = 16, 5  # for an interval that is not rough

Curve = Sequence[Sequence[float]]  # a run's slots trained on, and its held-out gaps


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An evaluation in one scenario. Print it for the table; `result[name]` gives one row.

    Attributes:
        scenario: Its fields as plain values, which `gym.make(..., scenario=)` takes back.
        point: The fields that a sweep set here.
        moved: What else differs among that sweep's points, such as the number of servers.
        slots: For each policy, a record array with the columns of slots.csv. Its shape is
            (episodes, slots), or for a list of runs (runs, episodes, slots). In a user's own
            environment, a whole episode is one slot.
        tasks: For each policy, a record array with the columns of tasks.csv, slot after slot.
            Empty where work is a fluid.
        warnings: For each policy, how many decisions gave each warning.
        failures: The first failure of each policy that had one. Those have no scores.
        sees, learning: For each policy, what it can see, and how it was trained if it was.
        learning_curves: For each policy that has them, the curve of each training run.
    """

    env: str
    scenario: dict[str, Any]
    seed: int
    episodes: int
    point: dict[str, Any]
    slots: dict[str, np.ndarray]
    tasks: dict[str, np.ndarray]
    warnings: dict[str, dict[str, int]]
    failures: list[Failure]
    scoring: Scoring
    versions: dict[str, str] = field(default_factory=package_versions)
    sees: dict[str, str | None] = field(default_factory=dict)
    learning: dict[str, str | None] = field(default_factory=dict)
    learning_curves: dict[str, list[Curve]] = field(default_factory=dict)
    moved: dict[str, float] = field(default_factory=dict)

    @property
    def task_delays_s(self) -> dict[str, np.ndarray]:
        """For each policy, every task's delay."""
        return {
            name: own["delay_s"] if len(own) else np.empty(0) for name, own in self.tasks.items()
        }

    def episode_sums(self, name: str, column: str | None = None) -> np.ndarray:
        """A column of the policy's slots, by default the cost, summed over each episode."""
        if name not in self.slots:
            raise unknown("policy", name, self.slots)
        column = column or self.scoring.measures[self.scoring.cost].top
        if column not in (columns := self.slots[name].dtype.names or ()):
            raise unknown("column", column, [*columns, *self.scoring.measures])
        return self.slots[name][column].sum(axis=-1)

    def mean(self, name: str, column: str | None = None) -> Estimate:
        """A figure, by default the cost; or the mean of a column over the slots that count.

        Returns:
            (value, low, high): the figure in SI units, and its 95 % interval.
        """
        column = column or self.scoring.cost
        top, bottom, _, unit, _ = self.scoring.measures.get(column, Measure(column))
        tops = self.episode_sums(name, top)
        bottoms = self.episode_sums(name, bottom) if bottom else self._counted(name).sum(axis=-1)
        if unit != "%":
            return ratio_of_sums(tops, bottoms)
        tasks = np.atleast_2d(self.episode_sums(name, self.scoring.work)).mean(0).sum()
        return share_of_sums(tops, bottoms, float(tasks))

    def gap(self, name: str, against: str | None = None) -> Estimate:
        """The policy's cost over the reference's, or over another policy's, minus 1.

        Returns:
            (value, low, high): the gap as a fraction, and its paired 95 % interval.
        """
        if against is None and self.scoring.reference is None:
            return Estimate(math.nan, math.nan, math.nan)
        reference = (name, self.scoring.reference) if against is None else (against, None)
        tops, bottoms = self.episode_sums(name), self.episode_sums(*reference)
        # Where rewards are positive, costs are negative. A worse policy still has a positive gap.
        if bottoms.sum() < 0:
            return ratio_of_sums(tops, -bottoms).minus(-1)
        return ratio_of_sums(tops, bottoms).minus(1)

    @property
    def reference_cost(self) -> float:
        """The reference's own cost, in the unit of the policies'. NaN if there is none."""
        if not (self.slots and self.scoring.reference):
            return math.nan
        name, reference = next(iter(self)), self.scoring.reference
        if (bottom := self.scoring.measures[self.scoring.cost].bottom) is None:
            return self.mean(name, reference).value
        return ratio_of_sums(*(self.episode_sums(name, c) for c in (reference, bottom))).value

    @property
    def changed(self) -> dict[str, Any]:
        """The scenario's fields that differ from the environment's defaults."""
        default = scenario_to_dict(env_scenario(self.env)) if self.scoring.has_slots else {}
        default["format_version"] = self.scenario.get("format_version")
        return {name: v for name, v in self.scenario.items() if v != default.get(name)}

    @property
    def point_note(self) -> str:
        """Where a sweep is: `num_vehicles=60, so road_length_m=450 num_servers=2`."""
        return ", so ".join(map(settings_text, filter(None, [self.point, self.moved])))

    @property
    def gap_reference(self) -> str:
        """What gaps are measured against, as a sentence."""
        return self.scoring.gap_reference(self.scenario)

    @property
    def sample_note(self) -> str:
        """What was played."""
        played = counted(self.episodes, "episode")
        if self.scoring.has_slots:
            played += f" of {counted(self.scenario['episode_slots'], 'slot')}"
        return f"{self.env}, {played}, seed {self.seed}"

    @property
    def has_tasks(self) -> bool:
        return any(figures[self.scoring.work] for figures in self.policies.values())

    @property
    def caveats(self) -> list[str]:
        """Whatever a reader must know before trusting the table."""
        lines = self.scoring.caveats(self.policies)
        decisions = "num_slots" if self.scoring.step_is_slot else self.scoring.work
        if self.slots and not self.has_tasks:
            lines.append("No slot had a task; raise task_rate_hz or the number of episodes.")
        elif self.slots and 1 < self.episodes < _ENOUGH_EPISODES:
            lines.append(f"Under {_ENOUGH_EPISODES} episodes, intervals are rough.")
        for name, figures in self.policies.items():
            if 1 < figures["runs"] < _ENOUGH_RUNS:
                lines.append(
                    f"{name} has under {_ENOUGH_RUNS} training seeds, so its interval is rough."
                )
            if warnings := figures["warnings"]:
                commonest = max(warnings, key=warnings.get)
                times = f"{sum(warnings.values())} of {counted(figures[decisions], 'decision')}"
                lines.append(f"{name} warned in {times}, most often: {commonest}")
        return [printable(line) for line in lines]

    @property
    def table(self) -> Table:
        return table_of(self.policies, self.scoring)

    def to_latex(self, columns: Sequence[str] | None = None) -> str:
        """The table as a `tabular` for booktabs. Comments before it say what was played.

        `columns` chooses some by the first word of their titles, as in ["Cost", "Gap", "95"].
        """
        table = self.table if columns is None else self.table.only(columns)
        point = [f"Swept: {self.point_note}"] if self.point else []
        notes = self.sample_note, _changes_note(self), *point, self.gap_reference, *self._notes()
        return table.latex(notes)

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each policy, by name, with the figures that are single values."""
        return _data_frame(self.flat_rows()).set_index("policy")

    def flat_rows(self) -> Iterator[dict[str, Any]]:
        """The point and each policy's figures, with an interval as two of them."""
        point = {k: value_text(v) if isinstance(v, list) else v for k, v in self.point.items()}
        for name, figures in self.policies.items():
            row = point | {"policy": name}
            for key, value in figures.items():
                if "ci95" in key:
                    ends = (key.replace("ci95", end) for end in ("low", "high"))
                    row |= zip(ends, value or (None, None), strict=True)
                elif not isinstance(value, dict | list):
                    row[key] = value
            yield row | self.moved

    @cached_property
    def policies(self) -> dict[str, Figures]:
        """Each policy's figures, as in summary.json. What the data cannot tell is None."""
        return {name: self._figures(name) for name in self.slots}

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return {
            "format_version": FORMAT_VERSION,
            "env": self.env,
            "policies": self.policies,
            "gap_reference": self.gap_reference,
            "failures": [asdict(failure) for failure in self.failures],
            "scenario": self.scenario,
            "point": self.point,
            "moved": self.moved,
            "seed": self.seed,
            "episodes": self.episodes,
            "seeds": [episode_seed(self.seed, episode) for episode in range(self.episodes)],
            "versions": self.versions,
            "learning_curves": self.learning_curves,
            **({"figures": self.scoring.own_figures} if self.scoring.own_figures else {}),
            **(
                {"scoring": self.scoring.arguments}
                if isinstance(self.scoring, ReturnScoring)
                else {}
            ),
        }

    def _counted(self, name: str) -> np.ndarray:
        return (self.slots[name][self.scoring.work] > 0) | self.scoring.counts_idle_slots

    def _figures(self, name: str) -> Figures:
        scoring, slots, figures = self.scoring, self.slots[name], Figures()
        cost, *others = ((key, self.mean(name, key)) for key in scoring.measures)
        for key, estimate in (cost, ("gap", self.gap(name)), *others):
            figures[key] = known(estimate.value)
            if key in (*scoring.swept, "gap"):
                ends = None if math.isnan(estimate.low) else [estimate.low, estimate.high]
                figures[interval_key(key)] = ends
        decisions = (self._counted(name) if scoring.step_is_slot else slots[scoring.work]).sum()
        return figures | {
            "decision_time_s": float(slots["decision_time_s"].sum() / decisions)
            if decisions
            else None,
            **scoring.more_figures(slots, self.tasks[name]),
            "num_slots": int(self._counted(name).sum()),
            scoring.work: int(slots[scoring.work].sum()),
            "runs": math.prod(slots.shape[:-2]),
            "sees": self.sees.get(name),
            "learning": self.learning.get(name),
            "warnings": self.warnings[name],
        }

    def _notes(self) -> list[str]:
        return [*self.caveats, *map(printable, self.failures)]

    def __getitem__(self, name: str) -> Figures:
        return self.policies[name]

    def __contains__(self, name: object) -> bool:
        return name in self.slots

    def __iter__(self) -> Iterator[str]:
        return iter(self.slots)

    def __repr__(self) -> str:
        return "\n".join([self.table.plain(), *self._notes()])

    def _repr_html_(self) -> str:
        title = " · ".join(filter(None, [self.point_note, self.sample_note]))
        notes = (f"<p>{escape(note)}</p>" for note in (self.gap_reference, *self._notes()))
        return "\n".join([f"<p><b>{escape(title)}</b></p>", self.table.html(), *notes])


class Results(list[Result]):
    """A sweep: a result for each point."""

    @property
    def table(self) -> Table:
        """A row for each point, with what else moved and each policy's cost."""
        costs = [{name: result[name][result.scoring.cost] for name in result} for result in self]
        return sweep_table([r.point | r.moved for r in self], costs, self[0].scoring)

    @property
    def table_note(self) -> str:
        """What the table's numbers are."""
        return f"Under each policy: {self[0].scoring.measures[self[0].scoring.cost].label}."

    @property
    def moved_note(self) -> str:
        """What moved besides the swept fields, as a sentence; empty if nothing did."""
        spans = []
        for name in dict.fromkeys(name for result in self for name in result.moved):
            values = [result.moved[name] for result in self if name in result.moved]
            shown = quantity(name, values)
            ends = " to ".join(f"{end(values) / shown.size:g}" for end in (min, max))
            spans.append(f"the {shown.in_sentence} ({f'{ends} {shown.unit}'.strip()})")
        return f"This sweep also moves {' and '.join(spans)}." if spans else ""

    def to_latex(self) -> str:
        """`table` as a `tabular` for booktabs. Comments before it say what was played."""
        notes = self[0].sample_note, _changes_note(self[0]), self.moved_note, self.table_note
        own = [result._notes() for result in self]
        shared = [note for note in own[0] if all(note in other for other in own)]
        rest = (
            f"At {settings_text(result.point)}: {note}"
            for result, its in zip(self, own, strict=True)
            for note in its
            if note not in shared
        )
        return self.table.latex([*filter(None, notes), *shared, *rest])

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each point and policy, with the swept fields as columns."""
        return _data_frame(row for result in self for row in result.flat_rows())

    def __repr__(self) -> str:
        return "\n\n".join(f"{result.point_note}\n{result}" for result in self)

    def _repr_html_(self) -> str:
        return "\n".join(result._repr_html_() for result in self)


def _changes_note(result: Result) -> str:
    changed = {name: v for name, v in result.changed.items() if name not in result.point}
    return f"The default scenario{f', except for {settings_text(changed)}' if changed else ''}"


def _data_frame(rows: Iterable[dict[str, Any]]) -> "pandas.DataFrame":
    require_extra("tables", "to_dataframe", "pandas")
    import pandas

    cells = [{k: math.nan if v is None else v for k, v in row.items()} for row in rows]
    return pandas.DataFrame(cells, columns=None if cells else ["policy"])


def known(value: float) -> float | None:
    """None for what the data cannot tell, since JSON has no NaN."""
    return None if math.isnan(value) else value
