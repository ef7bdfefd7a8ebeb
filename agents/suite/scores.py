"""`Scores`: a result for each of the suite's scenarios, and the one table of them all."""

import math
from collections.abc import Iterator
from html import escape
from typing import Any

import numpy as np

from vfc_gym.errors import unknown

from ..escaping import markdown_text, printable
from ..evaluation.statistics import Estimate, ratio_of_sums
from ..results.result import Result, known
from ..results.table import Table
from ..storage import package_versions
from .definition import NAME, Suite

_MARK = "*"


class Scores(dict[str, Result]):
    """By scenario, a `Result` whose rows are your policies and the baselines. Print it.

    Attributes:
        options: By scenario and baseline, the options that were tuned.
        deviations: A sentence for each scenario whose episodes are not the published ones.
    """

    def __init__(self, suite: Suite) -> None:
        self.suite, self.deviations = suite, list[str]()
        self.options: dict[str, dict[str, dict[str, float]]] = {}

    def mean_gap(self, name: str, half: str, against: str | None = None) -> Estimate:
        """The mean of `Result.gap` over the scenarios of a half: "Training" or "Held out".

        It is NaN if the policy lacks one of them. Episodes of the same number share their seed in
        all scenarios, so together they count as one sample.
        """
        if half not in self.suite.halves:
            raise unknown("half", half, self.suite.halves)
        for policy in filter(None, (name, against)):
            if policy not in self.policies:
                raise unknown("policy", policy, self.policies)
        samples = []  # for each scenario, the gap and how far each episode moves it
        for result in map(self.get, self.suite.halves[half]):
            if result is None or name not in result or (against or name) not in result:
                return Estimate(math.nan, math.nan, math.nan)
            reference = (against, None) if against else (name, result.scoring.reference)
            for_each = result.episode_sums(name), result.episode_sums(*reference)
            tops, bottoms = np.atleast_2d(*for_each)
            ratio = tops.mean() / bottoms.mean()
            samples += [ratio - 1 + tops / bottoms.mean(), -ratio * bottoms / bottoms.mean()]
        scenarios = len(self.suite.halves[half])
        if len({len(runs) for runs in samples} - {1}) > 1:  # the runs cannot be lined up
            return Estimate(sum(runs.mean() for runs in samples) / scenarios, math.nan, math.nan)
        return ratio_of_sums(np.asarray(sum(samples)), np.full(self.suite.episodes, scenarios))

    @property
    def policies(self) -> list[str]:
        """Every row's name, by its mean gap in the scenarios that it played."""
        gaps: dict[str, list[float]] = {}
        for result in self.values():
            for name in result:
                gaps.setdefault(name, []).append(result[name]["gap"])
        return sorted(gaps, key=lambda name: np.mean(gaps[name]))

    @property
    def title(self) -> str:
        return f"{NAME}, {self.suite.env}, vfc-gym {package_versions().get('vfc-gym', 'unknown')}"

    @property
    def notes(self) -> list[str]:
        """Whatever a reader must know of the table."""
        lines = [
            f"Each figure is a gap in %, over {self.suite.episodes} episodes. After each half's "
            "scenarios come their mean and its 95 % interval.",
            *dict.fromkeys(result.gap_reference for result in self.values()),
            "Baselines with options were tuned for each scenario, on other episodes.",
        ]
        if any(self._has_met(name, scenario) for scenario in self for name in self[scenario]):
            lines.append(f"{_MARK} This agent was trained on scenarios like this held-out one.")
        for scenario, result in self.items():
            own = tuple(f"{name} " for name in result if name not in self.suite.baselines)
            troubles = [*result.failures, *(c for c in result.caveats if c.startswith(own))]
            lines += [printable(f"In {scenario}, {trouble}") for trouble in troubles]
        return lines + self.deviations

    @property
    def table(self) -> Table:
        """A row for each policy, and a column for each scenario and for each whole half."""
        names = self.policies
        sees = {name: result.sees[name] for result in self.values() for name in result}
        columns = {"Policy": list(map(printable, names)), "Sees": [str(sees[n]) for n in names]}
        for half, scenarios in self.suite.halves.items():
            for scenario in filter(self.__contains__, scenarios):
                columns[scenario] = [self._cell(name, scenario) for name in names]
            if set(scenarios) <= self.keys():
                means = [self.mean_gap(name, half) for name in names]
                columns[half] = [
                    _percent(mean.value) + _MARK * self._has_met(name, *scenarios)
                    for name, mean in zip(names, means, strict=True)
                ]
                columns[f"{half}, 95 %"] = [
                    _percent(low) if math.isnan(low) else f"{_percent(low)} to {_percent(high)}"
                    for _, low, high in means
                ]
        header = tuple("95 % interval" if "%" in title else title for title in columns)
        return Table(header, list(zip(*columns.values(), strict=True)))

    def to_latex(self) -> str:
        """The table as a `tabular` for booktabs. Comments before it say what was played."""
        comments = "".join(f"% {line}\n" for line in (self.title, *self.notes))
        return comments.encode("ascii", "replace").decode() + self.table.latex()

    def to_markdown(self) -> str:
        """The table under its title, and then its notes."""
        notes = (markdown_text(note) for note in self.notes)
        return "\n\n".join([f"**{self.title}**", self.table.markdown(), *notes]) + "\n"

    def flat_rows(self) -> Iterator[dict[str, Any]]:
        """The table's numbers: a row for each policy and scenario, or half that it played whole."""
        for name in self.policies:
            gaps = {scenario: own.gap(name) for scenario, own in self.items() if name in own}
            for place, gap in (
                gaps | {h: self.mean_gap(name, h) for h in self.suite.halves}
            ).items():
                if not math.isnan(gap.value):
                    ends = zip(("gap", "gap_low", "gap_high"), map(known, gap), strict=True)
                    has_met = self._has_met(name, *self.suite.halves.get(place, [place]))
                    yield {"policy": name, "scenario": place, **dict(ends), "has_met": has_met}

    def _has_met(self, name: str, *scenarios: str) -> bool:
        baseline = self.suite.baselines.get(name)
        return bool(baseline and set(baseline.has_met).intersection(scenarios))

    def _cell(self, name: str, scenario: str) -> str:
        gap = self[scenario][name]["gap"] if name in self[scenario] else math.nan
        return _percent(gap) + _MARK * self._has_met(name, scenario)

    def __missing__(self, scenario: str) -> Result:
        raise KeyError(f"There is no scenario {scenario!r} here, only {', '.join(self)}.")

    def __repr__(self) -> str:
        return "\n".join([self.title, self.table.plain(), *self.notes])

    def _repr_html_(self) -> str:
        notes = (f"<p>{escape(note)}</p>" for note in self.notes)
        return "\n".join([f"<p><b>{escape(self.title)}</b></p>", self.table.html(), *notes])


def _percent(gap: float) -> str:
    return "n/a" if math.isnan(gap) else f"{100 * gap:z.1f}"
