"""The textbook learners' network as a policy, in NumPy."""

from itertools import pairwise
from typing import Any

import gymnasium as gym
import numpy as np

from vfc_gym import InputError

from ..policy import OWN_LINKS, Observation
from ..training.agent import NetworkAgent, Notes
from ..training.arrays import Layer, Shapes, linear, shapes_of, silu
from ..training.config import RunConfig


def sizes_of(envs: Any) -> dict[str, Any]:
    """The notes that a `FlatAgent` needs of the vector environment that it was trained in."""
    space = envs.single_action_space
    return {
        "inputs": envs.single_observation_space.shape[0],
        "outputs": int(gym.spaces.flatdim(space)),
        "is_discrete": isinstance(space, gym.spaces.Discrete),
    }


class FlatAgent(NetworkAgent):
    """Takes the choice with the highest output, or the outputs themselves for a Box of actions."""

    takes = "a flat observation"

    @classmethod
    def shapes(cls, config: RunConfig, notes: Notes) -> Shapes:
        inputs, outputs = notes.get("inputs", 0), notes.get("outputs", 0)
        sizes = [inputs, *[config.width] * config.rounds, outputs]
        layers = {f"actor.{2 * n}": Layer(*pair) for n, pair in enumerate(pairwise(sizes))}
        return shapes_of(layers) | {"scaler.mean": (inputs,), "scaler.deviation": (inputs,)}

    def predict(
        self,
        observation: Observation,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: np.ndarray | None = None,
    ) -> tuple[np.ndarray, None]:
        """(action, None) for one observation or a batch. `action_masks` marks the live choices."""
        observation = self._checked(observation)
        outputs = self._outputs(observation)
        if not self.notes["is_discrete"]:
            return outputs.clip(-1, 1), None
        masks = self.masks_of(observation) if action_masks is None else action_masks
        return np.asarray(np.where(masks, outputs, -np.inf).argmax(-1)), None

    def masks_of(self, observation: np.ndarray) -> np.ndarray:
        """The live choices, for an environment whose observation shows them."""
        raise InputError(
            "This policy never learned what a choice that does not exist is worth; "
            "call predict(observation, action_masks=env.action_masks())."
        )

    def _outputs(self, observation: np.ndarray) -> np.ndarray:
        weights = self.weights
        values = (observation - weights["scaler.mean"]) / weights["scaler.deviation"]
        values, number = linear(weights, "actor.0", values), 2
        while f"actor.{number}.weight" in weights:
            values, number = linear(weights, f"actor.{number}", silu(values)), number + 2
        return values

    def _checked(self, observation: Observation) -> np.ndarray:
        shape, size = np.shape(observation), self.notes["inputs"]
        if shape[-1:] != (size,):
            given = f"one of {shape[-1]}" if shape else f"a {type(observation).__name__}"
            raise InputError(
                f"This run takes {self.takes} of {self.env_id} with {size} numbers, not {given}; "
                "use the form that it was trained in, and the run's scenario.toml."
            )
        return np.asarray(observation, np.float32)


class FlatCarAgent(FlatAgent):
    """The same network, which every car runs on its own view."""

    sees, is_per_car, takes = OWN_LINKS, True, "one car's view"
