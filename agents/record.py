"""What shared code knows of an environment. Each has a folder here, with its `record.py`."""

import functools
import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import gymnasium as gym
import numpy as np

from vfc_gym.errors import unknown

from .scoring import Scoring


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """An environment, as training, evaluation, reporting and the commands see it.

    Attributes:
        package: Its folder, in which `module` finds what is slow to import.
        observation_key: An entry by which its observations are told from others'.
        encode: The action for (slot, decision, action mode).
        scoring: Its reference, its score columns and its table.
        policies: For each name, "module:attribute" of its maker in `package`.
        default_policies: Those that are evaluated unless the user names some.
        mode_policies: The default ones of an action mode that has others.
        extends: An environment with the same slots, whose policies are scored here too.
        episode_slots: An evaluated episode's length, unless the user gives one.
    """

    id: str
    package: str
    observation_key: str
    encode: Callable[..., np.ndarray]
    scoring: Scoring
    policies: Mapping[str, str]
    default_policies: tuple[str, ...]
    mode_policies: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    extends: "Record | None" = None
    episodes: int
    episode_slots: int

    def module(self, name: str) -> ModuleType:
        """A module of its folder, such as `learners` or `loading`."""
        return importlib.import_module(f"{self.package}.{name}")


@functools.cache
def records() -> dict[str, Record]:
    """Every environment's record by id, in the order in which `vfc_gym` registers them."""
    folders = (file.parent.name for file in Path(__file__).parent.glob("*/record.py"))
    found = [importlib.import_module(f".{name}.record", __package__).RECORD for name in folders]
    return {env_id: record for env_id in gym.registry for record in found if record.id == env_id}


def default_record() -> Record:
    """That of the environment which is meant where none is named: the first."""
    return next(iter(records().values()))


def record_of(env_id: Any) -> Record:
    """The record of that id; None stands for the default."""
    if env_id is None:
        return default_record()
    if not isinstance(env_id, str) or env_id not in records():
        raise unknown("environment", env_id, records())
    return records()[env_id]
