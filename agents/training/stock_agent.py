"""One of Stable-Baselines3's own networks as a policy."""

from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.utils import ConstantSchedule

from vfc_gym import InputError

from ..policy import Observation, Policy
from .checkpoints import load_weights
from .config import RunConfig
from .run_folder import RunFolder
from .tensor_files import load_arrays


def space_sizes(observation_space: Any, action_space: Any) -> dict[str, Any]:
    """The notes from which `load_stock_network` builds the network again."""
    sizes = [[name, box.shape[0]] for name, box in observation_space.items()]
    return {"observation_sizes": sizes, "action_size": action_space.shape[0]}


class StockAgent(Policy):
    """It is tied to the number of cars that it was made for."""

    def __init__(self, network: BasePolicy, action_mode: str) -> None:
        self.network, self.action_mode = network, action_mode

    def act(self, observation: Observation) -> np.ndarray:
        space: Any = self.network.observation_space
        own, given = (
            _describe({name: sized[name].shape[-1] for name in space.spaces})
            for sized in (space, {name: np.asarray(values) for name, values in observation.items()})
        )
        if own != given:
            raise InputError(
                f"This --policy mlp run takes {own}, not {given}; use the run's scenario.toml, "
                "or train with --policy graph, which takes any number."
            )
        return self.network.predict(dict(observation), deterministic=True)[0]

    act_batch = act  # type: ignore[assignment]


def _describe(sizes: dict[str, int]) -> str:
    cars, servers = sizes["task_mask"], sizes["cpu_speed"] - sizes["task_mask"]
    text = f"{cars} cars with {sizes['link_mask'] // cars} link places each"
    return f"{text} and {servers} server{'s' * (servers > 1)}" if servers else text


def load_stock_network(
    folder: RunFolder, config: RunConfig, action_mode: str | None, older_sizes: Any = None
) -> BasePolicy:
    """The best weights of a `--policy mlp` run; `older_sizes(notes)` if it noted no sizes."""
    if action_mode not in (None, own_mode := config.scenario.action_mode):
        raise InputError(
            f'{folder.path} is a --policy mlp run; it takes action_mode "{own_mode}" only.'
        )
    arrays, notes = load_arrays(folder.best_file)
    sizes = older_sizes(notes) if older_sizes and "action_size" not in notes else notes
    boxes = [
        (name, spaces.Box(-np.inf, np.inf, (size,)))
        for name, size in sizes.get("observation_sizes", [("", 1)])
    ]
    actions = spaces.Box(-1, 1, (sizes.get("action_size", 1),))
    kind = (SAC if config.algo == "sac" else PPO).policy_aliases["MultiInputPolicy"]
    network = kind(spaces.Dict(boxes), actions, ConstantSchedule(0.0))
    load_weights(folder.best_file, network, arrays)
    return network
