"""What shared code knows of an environment, and `register`, which tells it."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import gymnasium as gym

from vfc_gym.errors import InputError, unknown
from vfc_gym.scenario.rules import Count

from .any_env import FiguresFromInfo, ReturnScoring
from .methods import Method
from .scoring import Scoring

POLICY_NAMES: list[str] = []  # of all environments
_RECORDS: dict[str, "Record"] = {}


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """An environment, as training, evaluation, reporting and the commands see it.

    Attributes:
        scoring: Its score columns and its table.
        policies: By name. With a `package`, each is "module:attribute" of its maker in there.
        reference: A user's function of the environment, which gives an episode's reference cost.
        package: Its folder, in which `module` finds what is slow to import.
        encode: The action for (slot, decision, action mode).
        default_policies: Those that are evaluated unless the user names some.
        mode_policies: The default ones of an action mode that has others.
        learners: The ways to train on it. Flags that are left out are those of the first that
            suits the others.
        extends: An environment with the same slots, whose policies are scored here too.
        episode_slots: An evaluated episode's length, unless the user gives one.
    """

    id: str
    scoring: Scoring
    policies: Mapping[str, Any]
    episodes: int
    reference: Callable[[Any], float] | None = None
    package: str = ""
    encode: Any = None
    default_policies: tuple[str, ...] = ()
    mode_policies: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    learners: tuple[Method, ...] = ()
    extends: "Record | None" = None
    episode_slots: int = 1

    @property
    def ids(self) -> tuple[str, ...]:
        """The environments whose policies it scores: itself, and last the one that it extends."""
        return (self.id, self.extends.id) if self.extends else (self.id,)

    def module(self, name: str) -> ModuleType:
        """A module of its folder, such as `figures`."""
        return importlib.import_module(f"{self.package}.{name}")


def register(
    env: str,
    *,
    policies: Mapping[str, Any] | None = None,
    figures: FiguresFromInfo = (),
    reference: Callable[[Any], float] | None = None,
    is_lower_bound: bool = False,
    episodes: int = 32,
    **details: Any,
) -> Record:
    """Let `evaluate` and `sweep` score the Gymnasium environment with the id `env`.

    An episode costs minus its return. Settings and swept values are keywords of `gym.make`.
    A second call for the same id replaces the first.

    Args:
        policies: `{name: policy}`, so that `evaluate` and `make` take the name. A class is called.
        figures: Keys of `info`, each of which gives its mean over all steps. Or by name, where a
            pair of keys gives the ratio of their sums: `{"miss_rate": ("missed", "num_tasks")}`.
        reference: Gives the cost that an episode's gaps are measured against. Its argument is an
            environment of its own, just reset to that episode.
        is_lower_bound: Whether no policy can cost less than that. One that does then fails.
        episodes: How many an evaluation plays, unless it is told.
        details: For this package's own environments: further fields of `Record`.
    """
    if not isinstance(env, str) or env not in gym.registry:
        raise InputError(f"Gymnasium has no environment {env!r}; call gym.register first.")
    if env in _RECORDS and _RECORDS[env].package and "package" not in details:
        raise InputError(f"{env} is registered already; give your variant an id of its own.")
    if not (reference is None or callable(reference)) or (is_lower_bound and not reference):
        raise InputError("reference must be a function of the environment that gives a cost.")
    if not isinstance(policies, Mapping | None):
        raise InputError('Give each of the policies a name, as in {"mine": my_policy}.')
    for name in details.keys() - Record.__annotations__.keys():
        raise unknown("argument", name, ["policies", "figures", "reference", "episodes"])
    details.setdefault("scoring", ReturnScoring(figures, reference is not None, is_lower_bound))
    episodes, policies = Count(1, 10**6)("episodes", episodes), dict(policies or {})
    return add(Record(id=env, policies=policies, episodes=episodes, reference=reference, **details))


def add(record: Record) -> Record:
    """Make a record known to this process, as a worker must."""
    _RECORDS[record.id] = record
    POLICY_NAMES[:] = {name: 0 for each in _RECORDS.values() for name in each.policies}
    return record


def records() -> dict[str, Record]:
    """The records of this package's own environments, by id."""
    return {env_id: record for env_id, record in _RECORDS.items() if record.package}


def owners_of(policy_name: str) -> list[Record]:
    """The records that have a policy of that name, in the order of their registration."""
    return [record for record in _RECORDS.values() if policy_name in record.policies]


def default_record() -> Record:
    """That of the environment which is meant where none is named: the first."""
    return next(iter(_RECORDS.values()))


def record_of(env_id: Any) -> Record:
    """The record of that id; None stands for the default."""
    if env_id is None:
        return default_record()
    if isinstance(env_id, str) and env_id in _RECORDS:
        return _RECORDS[env_id]
    if isinstance(env_id, str) and env_id in gym.registry:
        raise InputError(
            f"To score {env_id}, call vfc_agents.register({env_id!r}) in Python first."
        )
    raise unknown("environment", env_id, _RECORDS)
