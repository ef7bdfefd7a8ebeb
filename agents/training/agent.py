"""Trained networks as policies, and the one way to open a run. Neither needs torch."""

import os
import pkgutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vfc_gym import InputError

from ..policy import OWN_LINKS, Policy
from .arrays import Shapes
from .config import RunConfig
from .run_folder import RunFolder
from .tensor_files import Arrays, check_shapes, load_arrays

Notes = Mapping[str, Any]


class NetworkAgent(Policy):
    """Acts in NumPy with a learner's `weights`, and the `notes` that the learner kept with them.

    Attributes:
        action_modes: Those that it can answer in, besides the one that it was trained in.
        plays_one_car: Whether it answers a car's view, so that an evaluation asks it for each car.
    """

    action_modes: tuple[str, ...] = ()
    plays_one_car = False

    def __init__(
        self, weights: Arrays, action_mode: str = "full", notes: Notes | None = None
    ) -> None:
        self.weights, self.action_mode, self.notes = weights, action_mode, notes or {}

    @classmethod
    def read_notes(cls, config: RunConfig, notes: Notes) -> Notes:
        """The stored notes, with whatever an earlier release left out of them."""
        return notes

    @classmethod
    def shapes(cls, config: RunConfig, notes: Notes) -> Shapes:
        """The shape of each weight that it reads. A file that lacks one of them is refused."""
        raise NotImplementedError


def make_agent(
    config: RunConfig, weights: Arrays, notes: Notes, action_mode: str | None = None
) -> NetworkAgent:
    """The agent of the run's method, by default for the action mode of its training."""
    kind = pkgutil.resolve_name(config.method.agent)
    modes = list(dict.fromkeys([config.scenario.action_mode, *kind.action_modes]))
    if action_mode not in (None, *modes):
        raise InputError(
            f"A run of --algo {config.algo} --policy {config.policy} takes action_mode "
            f"{' or '.join(map(repr, modes))}, not {action_mode!r}."
        )
    agent = kind(weights, action_mode or modes[0], kind.read_notes(config, notes))
    agent.env_id, agent.learning = config.env, config.method.learning
    if config.method.per_car:
        agent.plays_one_car, agent.sees = True, OWN_LINKS
    return agent


def load_run(path: str | os.PathLike[str], action_mode: str | None = None) -> NetworkAgent:
    """The best weights of a run. Only JSON and safetensors are read; nothing is unpickled.

    Args:
        action_mode: That of the actions which `predict` gives.
    """
    folder = RunFolder(Path(path))
    config = folder.read_config_for_acting()
    weights, notes = load_arrays(folder.best_file)
    agent = make_agent(config, weights, notes, action_mode)
    shapes = agent.shapes(config, agent.notes)
    read = {name: values for name, values in weights.items() if name in shapes}
    check_shapes(folder.best_file, read, shapes)
    return agent
