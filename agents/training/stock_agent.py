"""The default network of Stable-Baselines3's PPO or SAC, in NumPy."""

from typing import Any

import numpy as np

from vfc_gym import InputError

from ..policy import Observation
from .agent import NetworkAgent, Notes
from .arrays import Layer, Shapes, linear, relu, shapes_of
from .config import RunConfig

# The names of the two hidden layers and of the last one, in Stable-Baselines3's weights.
_PPO_LAYERS = "mlp_extractor.policy_net.0", "mlp_extractor.policy_net.2", "action_net"
_SAC_LAYERS = "actor.latent_pi.0", "actor.latent_pi.2", "actor.mu"


def space_sizes(observation_space: Any, action_space: Any) -> dict[str, Any]:
    """The notes of a stock run. The observation's entries are in the order of its inputs."""
    sizes = [[name, box.shape[0]] for name, box in observation_space.items()]
    return {"observation_sizes": sizes, "action_size": action_space.shape[0]}


class StockAgent(NetworkAgent):
    """It is tied to the number of cars that it was trained on."""

    @classmethod
    def shapes(cls, config: RunConfig, notes: Notes) -> Shapes:
        names, width = (_SAC_LAYERS, 256) if config.algo == "sac" else (_PPO_LAYERS, 64)
        inputs = sum(size for _, size in notes.get("observation_sizes", ()))
        outputs = notes.get("action_size", 0)
        layers = Layer(inputs, width), Layer(width, width), Layer(width, outputs)
        return shapes_of(dict(zip(names, layers, strict=True)))

    def act(self, observation: Observation) -> np.ndarray:
        own = dict(self.notes["observation_sizes"])
        if own != (given := {name: np.shape(observation[name])[-1] for name in own}):
            raise InputError(
                f"This --policy mlp run takes {_describe(own)}, not {_describe(given)}; use the "
                "run's scenario.toml, or train with --policy graph, which takes any number."
            )
        is_sac = f"{_SAC_LAYERS[0]}.weight" in self.weights
        *hidden, last = _SAC_LAYERS if is_sac else _PPO_LAYERS
        values = np.concatenate([observation[name] for name in own], -1, dtype="f4")
        for name in hidden:
            values = (relu if is_sac else np.tanh)(linear(self.weights, name, values))
        values = linear(self.weights, last, values)
        return np.tanh(values) if is_sac else values.clip(-1, 1)

    act_batch = act  # type: ignore[assignment]


def _describe(sizes: dict[str, int]) -> str:
    cars, servers = sizes["task_mask"], sizes["cpu_speed"] - sizes["task_mask"]
    text = f"{cars} cars with {sizes['link_mask'] // cars} link places each"
    return f"{text} and {servers} server{'s' * (servers > 1)}" if servers else text
