"""Which conclusions survive another channel model: what `evaluate.py --sensitivity` runs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from vfc_gym import InputError

from .escaping import csv_text, printable
from .evaluation.statistics import Estimate, ratio_of_sums
from .reporting import page
from .reporting.terminal import print_table, say
from .results.files import write_json
from .results.result import Result, known
from .results.table import Table, fixed
from .storage import write_whole

FORMAT_VERSION = 1
_DEFAULT = {
    "rf_model": "log_distance",
    "rf_antenna_height": "roof",
    "rf_shadowing": "independent",
    "headlamp_model": "beam",
}
_HIGHWAY = _DEFAULT | {"rf_model": "3gpp_highway"}
_LAMBERTIAN = {"headlamp_model": "lambertian"}
_CORRELATED = {"rf_shadowing": "correlated"}
_BELOW = {"rf_antenna_height": "below_roof"}
CHANNELS = {
    "default": _DEFAULT,
    "Lambertian lamp": _DEFAULT | _LAMBERTIAN,
    "3GPP": _HIGHWAY,
    "3GPP below roof": _HIGHWAY | _BELOW,
    "3GPP above roof": _HIGHWAY | {"rf_antenna_height": "above_roof"},
    "3GPP correlated": _HIGHWAY | _CORRELATED,
    "all at once": _HIGHWAY | _BELOW | _CORRELATED | _LAMBERTIAN,
}
FIELDS = (*_DEFAULT, "links")
_MEDIA = ("vlc", "rf")
_NOTE = (
    "In per cent: each policy's gap, and the part of the reference's cost that both media save "
    "over VLC or RF alone."
)


class Sensitivity(NamedTuple):
    """One environment under each of `CHANNELS`: with both media, and with each alone."""

    both: Mapping[str, Result]
    alone: Mapping[tuple[str, str], Result]

    @classmethod
    def measure(cls, run: Callable[..., list[Result]], policies: Sequence[str]) -> "Sensitivity":
        """`run` is `run_sweep`, told the scenario and where to work."""
        both = run(policies, [fields | {"links": "both"} for fields in CHANNELS.values()])
        for failure in (failure for result in both for failure in result.failures):
            raise InputError(str(failure))
        pairs = [(channel, medium) for channel in CHANNELS for medium in _MEDIA]
        # Only the reference counts here, and any policy's rows carry it.
        alone = run(["local"], [CHANNELS[channel] | {"links": links} for channel, links in pairs])
        return cls(dict(zip(CHANNELS, both, strict=True)), dict(zip(pairs, alone, strict=True)))

    @property
    def first(self) -> Result:
        return next(iter(self.both.values()))

    @property
    def ranked(self) -> list[str]:
        """The policies, the best under the default channels first."""
        return sorted(self.first, key=lambda name: self.first[name]["gap"] or 0)

    def estimates(self, channel: str) -> Iterator[tuple[str, str, Estimate]]:
        """(kind, name, value): each policy's gap, and the gain over each medium alone."""
        result = self.both[channel]
        yield from (("gap", name, result.gap(name)) for name in self.ranked)
        for medium in _MEDIA:
            sums = (_reference_sums(r) for r in (result, self.alone[channel, medium]))
            value, low, high = ratio_of_sums(*sums)
            yield "gain", f"over {medium.upper()}", Estimate(1 - value, 1 - high, 1 - low)

    def table(self) -> Table:
        header = "Channels", *(printable(name) for _, name, _ in self.estimates("default"))
        rows = [
            (channel, *(fixed(known(found.value), 100) for *_, found in self.estimates(channel)))
            for channel in CHANNELS
        ]
        return Table(header, rows)

    def conclusions(self) -> Iterator[str]:
        """For neighbours in the ranking and for the gains, what the paired intervals say."""
        claims = {
            f"{better} beats {worse}": [r.gap(worse, against=better) for r in self.both.values()]
            for better, worse in pairwise(self.ranked)
        }
        for channel in CHANNELS:
            for _, name, gain in list(self.estimates(channel))[-len(_MEDIA) :]:
                claims.setdefault(f"Both media gain {name} alone", []).append(gain)
        for claim, leads in claims.items():
            verdicts: dict[str, list[str]] = {}
            for channel, lead in zip(CHANNELS, leads, strict=True):
                if not lead.low > 0:
                    verdict = "reversed" if lead.high < 0 else "undecided"
                    verdicts.setdefault(verdict, []).append(channel)
            exceptions = "; ".join(f"{v} under {', '.join(at)}" for v, at in verdicts.items())
            yield printable(f"{claim}: {exceptions or 'holds under every model'}.")
        for (channel, medium), result in self.alone.items():
            yield from (f"{channel}, {medium.upper()} alone: {line}" for line in result.caveats)
        for channel, result in self.both.items():
            yield from (f"{channel}: {line}" for line in result.caveats)


def write_sensitivity(found: Sequence[Sensitivity], folder: Path, command: str) -> None:
    """Write the tables, their intervals and a page, and print the tables."""
    rows: list[list[Any]] = [
        [one.first.env, channel, kind, name, *map(known, estimate)]
        for one in found
        for channel in CHANNELS
        for kind, name, estimate in one.estimates(channel)
    ]
    header = ("env", "channels", "kind", "name", "value", "low", "high")
    write_whole(folder / "sensitivity.csv", csv_text(header, rows))
    tables = (f"% {one.first.sample_note}\n{one.table().latex()}" for one in found)
    write_whole(folder / "sensitivity.tex", "\n".join(tables))
    parts = [page.element("p", _NOTE, "note")]
    for one in found:
        parts += [page.element("h2", one.first.sample_note), page.table(*one.table())]
        parts += [page.element("p", line) for line in one.conclusions()]
    parts += [page.element("h2", "To repeat this"), page.element("pre", printable(command))]
    write_whole(folder / "report.html", page.page("vfc-gym under other channel models", parts))
    settings = {"format_version": FORMAT_VERSION, "command": command, "channels": CHANNELS}
    scenarios = {one.first.env: one.first.scenario for one in found}
    versions = found[0].first.versions
    write_json(
        folder / "sensitivity.json", settings | {"scenarios": scenarios, "versions": versions}
    )
    for one in found:
        say(one.first.sample_note, "bold")
        print_table(one.table())
        say("\n".join([*one.conclusions(), ""]))
    say(_NOTE)


def _reference_sums(result: Result) -> Any:
    sums = result.episode_sums(next(iter(result)), result.scoring.reference)
    return sums.reshape(-1, result.episodes)[0]  # the same in every run of a list
