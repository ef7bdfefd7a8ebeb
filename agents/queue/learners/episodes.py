"""Batches of recorded episodes to train on, and the random scenarios of --vary."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from vfc_gym import InputError
from vfc_gym.envs.queue.episode import Episode

from ...training.arrays import rows, sum_by
from ..graph import Graph, Links, Nodes, make_graph

# A variation multiplies each of these fields, with that chance, by a factor in its range.
_CHANCE = 0.35
_FACTORS = {
    "cpu_hz": (0.7, 1.8),
    "task_bits": (0.5, 1.2),
    "task_rate_hz": (0.4, 1.4),
    "burst_slots": (0.3, 3.0),
    "buffer_s": (0.3, 2.0),
    "energy_weight_s_per_j": (0.1, 5.0),
    "edge_cpu_hz": (0.3, 3.0),
    "edge_spacing_m": (0.3, 1.0),
    "uplink_bandwidth_hz": (0.3, 3.0),
    "rf_bandwidth_hz": (0.3, 3.0),
    "vlc_bandwidth_hz": (0.3, 3.0),
}


def varied(scenario: Any, rng: np.random.Generator) -> Any:
    """A random variation of `scenario`, or `scenario` itself if the drawn one is not valid."""
    changes: dict[str, Any] = {}
    for name, factors in _FACTORS.items():
        if rng.random() < _CHANCE:
            value = np.multiply(getattr(scenario, name), np.exp(rng.uniform(*np.log(factors))))
            changes[name] = tuple(value.tolist()) if value.ndim else float(value)
    if rng.random() < _CHANCE:  # unequal cars
        mean_hz, spread = (
            float(np.mean(changes.get("cpu_hz", scenario.cpu_hz))),
            rng.uniform(0, 0.6),
        )
        changes["cpu_hz"] = mean_hz * (1 - spread), mean_hz * (1 + spread)
    is_ours = scenario.trace is None and scenario.mobility is None and scenario.arrivals is None
    if rng.random() < _CHANCE and is_ours:  # a user's cars or tasks are made for their number
        changes["num_vehicles"] = max(1, round(scenario.num_vehicles * rng.uniform(0.25, 1.5)))
    changes |= {
        name: 0.0 for name in ("energy_weight_s_per_j", "edge_cpu_hz") if rng.random() < 0.1
    }
    try:
        return replace(scenario, **changes)
    except InputError:
        return scenario


class EpisodeBatch:
    """Episodes of T slots each, with M nodes in all.

    Attributes:
        graphs: One for each slot, which holds that slot of every episode.
        arrivals, cleans_up: (T, M), as in `Episode`. Work is in mean tasks.
    """

    def __init__(self, episodes: Sequence[Episode], device: torch.device) -> None:
        def side_by_side(tables: Any, axis: int = 1) -> Tensor:
            return torch.from_numpy(np.concatenate(list(tables), axis)).to(device)

        slots, sizes = len(episodes[0].cpu_hz), [episode.cpu_hz.shape[1] for episode in episodes]
        nodes, links, times = [], [], []
        for episode, size, first in zip(episodes, sizes, np.cumsum([0, *sizes]), strict=False):
            (own_nodes, own), _ = make_graph(episode, np.arange(slots, 0, -1)[:, None])
            nodes.append([table.reshape(slots, size, *table.shape[1:]) for table in own_nodes])
            ends = {"sender": own.sender % size + first, "receiver": own.receiver % size + first}
            links.append(own._replace(**ends))
            times.append(own.sender // size)
        time = side_by_side(times, 0)
        order, counts = time.argsort(stable=True), time.bincount(minlength=slots).tolist()
        by_slot = (
            rows(side_by_side(part, 0), order).split(counts) for part in zip(*links, strict=True)
        )
        each_nodes = map(Nodes, *map(side_by_side, zip(*nodes, strict=True)))
        self.graphs = list(map(Graph, each_nodes, map(Links, *by_slot)))
        tasks = (episode.arrived_bits / episode.constants.mean_task_bits for episode in episodes)
        self.arrivals = side_by_side(table.astype("f4") for table in tasks)
        self.cleans_up = side_by_side(episode.cleans_up for episode in episodes)
        self._sizes = torch.tensor(sizes, device=device)
        self._episode = torch.repeat_interleave(self._sizes)

    def episode_mean(self, values: Tensor) -> Tensor:
        """For each node, the mean of `values`, (M,), over the nodes of its episode."""
        return rows(sum_by(values, self._episode, len(self._sizes)) / self._sizes, self._episode)
