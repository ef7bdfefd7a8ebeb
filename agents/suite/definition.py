"""What a suite is made of, as its suite.toml says."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from vfc_gym import InputError, Scenario
from vfc_gym.errors import unknown

from ..sweeps import evaluation_scenario

NAME = "suite-v1"
FOLDER = Path(__file__).with_name(NAME)


@dataclass(frozen=True)
class Baseline:
    """How a baseline gets its options. suite.toml explains the fields."""

    tune: dict[str, float] = field(default_factory=dict)
    shares: str | None = None
    has_met: Iterable[str] = ()


@dataclass(frozen=True)
class Suite:
    """The suite of one environment. Its episodes are those of `evaluate` with the same `seed`."""

    env: str
    folder: Path  # of the published results
    seed: int
    halves: dict[str, list[str]]
    episodes: int
    tuning_episodes: int
    baselines: dict[str, Baseline]

    def chosen(self, scenarios: Iterable[str] | str = ()) -> list[str]:
        """These scenarios' names in the suite's order, or all of them if none is given."""
        names = [name for half in self.halves.values() for name in half]
        wanted = [scenarios] if isinstance(scenarios, str) else list(scenarios)
        for name in wanted:
            if name not in names:
                raise unknown("scenario", name, names)
        return [name for name in names if name in wanted or not wanted]

    def scenario(self, name: str) -> Scenario:
        return evaluation_scenario(self.env, f"{NAME}/{name}")


def suites() -> dict[str, Suite]:
    """By environment."""
    shared = tomllib.loads((FOLDER / "suite.toml").read_text(encoding="utf-8"))
    found = {}
    for env, own in shared.pop("environments").items():
        baselines = {name: Baseline(**fields) for name, fields in own.pop("baselines").items()}
        found[env] = Suite(env, FOLDER, baselines=baselines, **shared, **own)
    return found


def suite_of(env: str) -> Suite:
    if env not in (found := suites()):
        raise InputError(f"{NAME} does not cover {env}; choose {' or '.join(found)} as the env.")
    return found[env]
