"""Trained networks as policies."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from vfc_gym import Decision, InputError, Slot
from vfc_gym.envs.split.actions import decode, shares_from_entries
from vfc_gym.envs.split.decision import to_decision
from vfc_gym.envs.split.observations import observe

from ..policy import Policy
from ..training.arrays import on_numpy
from .graph import LinkGraph, SlotBatch
from .network import GraphNetwork

if TYPE_CHECKING:
    from stable_baselines3.common.policies import BasePolicy


class GraphAgent(Policy):
    """A `GraphNetwork` that decides, with the weights it has now. It takes any number of cars."""

    def __init__(self, network: GraphNetwork, action_mode: str | None = None) -> None:
        self.network, self._numpy_network = network, on_numpy(network)
        self._own_mode = "full" if network.full else "allocation"
        self.action_mode = action_mode or self._own_mode

    def decide(self, slot: Slot) -> Decision:
        problem, full = slot.problem, self.network.full
        links = self._numpy_network(LinkGraph.from_problem(problem))
        entries = np.append(np.zeros(slot.num_tvs if full else 0), links.T[::-1])
        return to_decision(problem, shares_from_entries(problem, entries, full))

    def act_batch(self, observations: Mapping[str, np.ndarray]) -> np.ndarray:
        if self.action_mode != self._own_mode:
            return super().act_batch(observations)
        device = next(self.network.parameters()).device
        with torch.inference_mode():
            batch = SlotBatch(to_tensors(observations, device), self.network.full)
            return batch.to_actions(self.network(batch.graph)).cpu().numpy()


class StockAgent(Policy):
    """One of Stable-Baselines3's own networks, tied to the number of cars it was made for."""

    def __init__(self, network: "BasePolicy", action_mode: str) -> None:
        self.network, self.action_mode = network, action_mode

    def decide(self, slot: Slot) -> Decision:
        return decode(slot, self.act(observe(slot)), self.action_mode)

    def act(self, observation: Mapping[str, np.ndarray]) -> np.ndarray:
        space: Any = self.network.observation_space
        seats, links = (len(observation[name]) for name in ("task_mask", "link_mask"))
        own_seats, own_links = (space[name].shape[0] for name in ("task_mask", "link_mask"))
        if (seats, links) != (own_seats, own_links):
            raise InputError(
                f"This --policy mlp run takes {own_seats} cars with {own_links // own_seats} link "
                f"places each, not {seats} with {links // seats}; use the run's scenario.toml, "
                "or train with --policy graph, which takes any number."
            )
        return self.network.predict(dict(observation), deterministic=True)[0]


def to_tensors(
    observation: Mapping[str, np.ndarray], device: torch.device
) -> dict[str, torch.Tensor]:
    """A batch of observations on `device`."""
    return {name: torch.as_tensor(values, device=device) for name, values in observation.items()}
