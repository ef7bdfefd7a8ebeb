"""The environment's slot in torch, for gradients. The units are those of `graph.py`."""

import torch
from torch import Tensor

from ..training.arrays import rows
from .graph import Graph


def play_slot(
    graph: Graph, backlog: Tensor, speed: Tensor, send: Tensor, cleans_up: Tensor
) -> tuple[Tensor, Tensor]:
    """Each node's cost, and the backlog that it keeps for the next slot; both (M,).

    Where `cleans_up` is set, the episode ends or the car leaves. The node then pays at once for
    computing its whole backlog at full speed, and keeps nothing.
    """
    nodes, links = graph
    asked = send * graph.most_work(backlog)
    # A car that asks to send more than it holds has all its sends scaled down.
    excess = (graph.sum_sent(asked) / backlog.clamp(min=1e-9)).clamp(min=1)
    sent, _ = graph.share_bands(asked / rows(excess, links.sender))
    held = (backlog - graph.sum_sent(sent) + graph.sum_received(sent)).relu()
    computed = torch.minimum(torch.where(nodes.is_car > 0, speed, 1) * nodes.capacity, held)
    rest = held - computed
    left = torch.minimum(rest, nodes.buffer)
    # Waiting is the mean of the backlog before and after. Then come energy and drops.
    cost = (backlog + rest) / 2 + nodes.energy_cost * (computed / nodes.capacity) ** 3
    cost += graph.sum_sent(sent * (links.energy_cost / links.capacity))
    cost += nodes.drop_cost * (rest - left)
    if not cleans_up.any():
        return cost, left
    clean_up = left / nodes.capacity * (left / 2 + nodes.energy_cost)
    return cost + cleans_up * clean_up, left * ~cleans_up
