"""The price network as a policy. It decides in NumPy, for any number of cars and any menu."""

from pathlib import Path

import numpy as np

from vfc_gym import InputError
from vfc_gym.envs.task.observations import is_car_view, read_choices, read_context
from vfc_gym.envs.task.outlook import COLUMNS

from ..policy import OWN_LINKS, Observation
from ..training.agent import NetworkAgent, Notes, load_run
from ..training.arrays import Shapes, shapes_of
from ..training.config import RunConfig
from .network import ROW, describe_all, price_layers, scores_s
from .policy import best_choice

PRETRAINED = Path(__file__).with_name("pretrained")


def load_pretrained() -> NetworkAgent:
    """The agent that ships with the package, which decides one task after another."""
    return load_run(PRETRAINED / "road")


def load_pretrained_per_car() -> NetworkAgent:
    """The one that all cars run at once, each on its own view."""
    return load_run(PRETRAINED / "per_car")


class PriceAgent(NetworkAgent):
    """Takes the choice of least score, from nothing but the observation."""

    @classmethod
    def shapes(cls, config: RunConfig, notes: Notes) -> Shapes:
        return shapes_of(price_layers(config.width))

    def act(self, observation: Observation) -> np.ndarray:
        choices = read_choices(observation)
        if is_car_view(observation) != self.is_per_car:
            forms = ['gym.make("VFCTask-v0")', 'vfc_gym.parallel_env(env="VFCTask-v0")']
            raise InputError(
                f"This agent was trained on {forms[self.is_per_car]}, and was given an "
                f"observation of {forms[not self.is_per_car]}. Each form has an agent of its own."
            )
        contexts, shape = read_context(observation), choices.cost_s.shape
        outlooks = np.stack(choices[: len(COLUMNS)], -1).reshape(-1, shape[-1], len(COLUMNS))
        rows = describe_all(outlooks, contexts.reshape(-1, contexts.shape[-1]))
        scores = scores_s(self.weights, rows.reshape(-1, ROW)).reshape(shape)
        return np.asarray(best_choice(choices, scores))

    def act_batch(self, observations: Observation) -> np.ndarray:
        return self.act(observations)


class PerCarPriceAgent(PriceAgent):
    """Plays a car from its view. Its prices allow for the cars that choose at the same time."""

    sees, is_per_car = OWN_LINKS, True
