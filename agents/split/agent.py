"""Trained networks as policies for VFC-v0. They decide a `Slot`, and so play VFCJoint-v0 too."""

from pathlib import Path

import numpy as np

from vfc_gym import Decision, Slot
from vfc_gym.envs.split.actions import decode, shares_from_entries
from vfc_gym.envs.split.decision import to_decision
from vfc_gym.envs.split.observations import observe
from vfc_gym.envs.split.single import single_spaces

from ..methods import MODEL_FREE
from ..policy import Observation
from ..training.agent import NetworkAgent, Notes, load_run
from ..training.arrays import Shapes, shapes_of
from ..training.config import RunConfig
from ..training.stock_agent import StockAgent, space_sizes
from .graph import SlotBatch, graph_of_problem
from .network import decide, is_full, is_raw, network_layers

PRETRAINED = Path(__file__).with_name("pretrained")


def load_pretrained(action_mode: str | None = None) -> NetworkAgent:
    """The graph agent that ships with the package."""
    return load_run(PRETRAINED, action_mode)


class GraphAgent(NetworkAgent):
    """The graph network. It takes any number of cars."""

    action_modes = ("full", "allocation", "discrete")

    @classmethod
    def shapes(cls, config: RunConfig, notes: Notes) -> Shapes:
        full, raw = config.scenario.action_mode == "full", config.method.learning == MODEL_FREE
        return shapes_of(network_layers(full, config.width, config.rounds, raw))

    @property
    def _own_mode(self) -> str:
        return "full" if is_full(self.weights) else "allocation"

    def decide(self, slot: Slot) -> Decision:
        if is_raw(self.weights):
            observations = {name: values[None] for name, values in observe(slot).items()}
            return decode(slot, self._own_actions(observations)[0], self._own_mode)
        problem, full = slot.problem, is_full(self.weights)
        links = decide(self.weights, graph_of_problem(problem))
        entries = np.append(np.zeros(slot.num_tvs if full else 0), links.T[::-1])
        return to_decision(problem, shares_from_entries(problem, entries, full))

    def act_batch(self, observations: Observation) -> np.ndarray:
        if self.action_mode != self._own_mode:
            return super().act_batch(observations)
        return self._own_actions(observations)

    def _own_actions(self, observations: Observation) -> np.ndarray:
        batch = SlotBatch(observations, is_full(self.weights), is_raw(self.weights))
        return batch.to_actions(decide(self.weights, batch.graph))


class SlotStockAgent(StockAgent):
    """Stable-Baselines3's own network."""

    @classmethod
    def read_notes(cls, config: RunConfig, notes: Notes) -> Notes:
        if "action_size" in notes:
            return notes
        # The first release noted only the number of seats.
        places, mode = config.scenario.link_places, config.scenario.action_mode
        return space_sizes(*single_spaces(notes.get("seats", 1), places, mode))

    def decide(self, slot: Slot) -> Decision:
        return decode(slot, self.act(observe(slot)), self.action_mode)
