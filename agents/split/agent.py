"""A trained graph network as a policy."""

from collections.abc import Mapping

import numpy as np
import torch

from vfc_gym import Decision, Slot
from vfc_gym.envs.split.actions import decode, shares_from_entries
from vfc_gym.envs.split.decision import to_decision
from vfc_gym.envs.split.observations import observe

from ..policy import Policy
from ..training.on_numpy import on_numpy
from .graph import LinkGraph, SlotBatch
from .network import GraphNetwork


class GraphAgent(Policy):
    """A `GraphNetwork` that decides, with the weights it has now. It takes any number of cars."""

    def __init__(self, network: GraphNetwork, action_mode: str | None = None) -> None:
        self.network, self._numpy_network = network, on_numpy(network)
        self._own_mode = "full" if network.full else "allocation"
        self.action_mode = action_mode or self._own_mode

    def decide(self, slot: Slot) -> Decision:
        if self.network.raw:
            observations = {name: values[None] for name, values in observe(slot).items()}
            return decode(slot, self._own_actions(observations)[0], self._own_mode)
        problem, full = slot.problem, self.network.full
        links = self._numpy_network(LinkGraph.from_problem(problem))
        entries = np.append(np.zeros(slot.num_tvs if full else 0), links.T[::-1])
        return to_decision(problem, shares_from_entries(problem, entries, full))

    def act_batch(self, observations: Mapping[str, np.ndarray]) -> np.ndarray:
        if self.action_mode != self._own_mode:
            return super().act_batch(observations)
        return self._own_actions(observations)

    def _own_actions(self, observations: Mapping[str, np.ndarray]) -> np.ndarray:
        device = next(self.network.parameters()).device
        with torch.inference_mode():
            batch = SlotBatch(to_tensors(observations, device), self.network.full, self.network.raw)
            return batch.to_actions(self.network(batch.graph)).cpu().numpy()


def to_tensors(
    observation: Mapping[str, np.ndarray], device: torch.device
) -> dict[str, torch.Tensor]:
    """A batch of observations on `device`, in float32."""
    return {
        name: torch.from_numpy(np.require(values, np.float32, ["C", "W"])).to(device)
        for name, values in observation.items()
    }
