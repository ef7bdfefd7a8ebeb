"""The former names of modules that stored things refer to.

A saved `EnvSpec` holds an entry point, and `model.zip` and other pickles hold class paths.
"""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A package maps to None: it only has to exist for its modules to be found.
MOVED = {
    "vfc_gym.envs.single": "vfc_gym.envs.split.single",
    "vfc_gym.envs.vector": "vfc_gym.envs.split.vector",
    "vfc_gym.envs.wrappers": "vfc_gym.envs.split.wrappers",
    "vfc_gym.envs.joint.env": "vfc_gym.envs.joint.single",
    "vfc_gym.slots": None,
    "vfc_gym.slots.decision": "vfc_gym.envs.split.decision",
    "vfc_gym.slots.optimum": "vfc_gym.envs.split.optimum",
    "vfc_gym.slots.problem": "vfc_gym.envs.split.problem",
    "vfc_gym.slots.slot": "vfc_gym.envs.split.slot",
    "vfc_agents.learning": None,
    "vfc_agents.learning.ppo": "vfc_agents.split.learners.ppo",
    "vfc_agents.learning.sac": "vfc_agents.split.learners.sac",
}


class _Aliases(MetaPathFinder, Loader):
    """Imports a former name as a module that hands on every request, and only when asked."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=MOVED[name] is None) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        if present := MOVED[module.__name__]:
            vars(module)["__getattr__"] = importlib.import_module(present).__getattribute__


def install() -> None:
    """Let the former names be imported."""
    sys.meta_path.insert(0, _Aliases())
