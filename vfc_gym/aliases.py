"""The former names of modules, which saved `EnvSpec`s and pickles still hold.

Those that are slow to import are small files instead: `envs/joint/env.py` and
`vfc_agents/learning.py`.
"""

import sys

from .envs import split
from .envs.split import decision, optimum, problem, single, slot, vector, wrappers


def install() -> None:
    """Enter each as a second name of its module, as `os` does for `os.path`."""
    sys.modules["vfc_gym.slots"] = split
    for package, modules in {
        "vfc_gym.envs": (single, vector, wrappers),
        "vfc_gym.slots": (decision, optimum, problem, slot),
    }.items():
        for module in modules:
            sys.modules[module.__name__.replace(split.__name__, package)] = module
