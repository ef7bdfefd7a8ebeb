"""A flow problem with convex costs, and the lower bound that any prices give on it."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....kernels import kernel

# A bound is lowered by this fraction of the summed sizes of its terms. That is far more than
# floating-point rounding can add to it, or take from the cost of a played episode.
_ROUNDING_MARGIN = 1e-10


class Arcs(NamedTuple):
    """Arcs of a network. Each field is one number for all, or has the shape of `capacity`.

    A flow x on an arc costs `linear` · x, plus either `quadratic` · x² or `cubic` · x³.

    Attributes:
        tail, head: The vertices that the flow leaves and enters. The head has the higher number.
        capacity: The largest flow, which is finite.
        delivered: The fraction of the flow that reaches the head. The rest is lost.
        band: Arcs with the same number share one resource, as uplinks share a server's radio band:
            their x / `capacity` add up to at most 1. They have only linear costs. -1 is no band.
    """

    tail: Any
    head: Any
    capacity: Any
    linear: Any = 0.0
    quadratic: Any = 0.0
    cubic: Any = 0.0
    delivered: Any = 1.0
    band: Any = -1


class Network(NamedTuple):
    """V vertices, A arcs and K bands. The last vertex is the sink, where all flow ends.

    What enters any other vertex, by its supply or by an arc, must leave it by an arc.
    """

    fixed_cost: float
    supply: np.ndarray  # (V,)
    arcs: Arcs  # each field (A,); the arcs without a band come first, then each band's in turn
    band_starts: np.ndarray  # (K + 1,) the index of each band's first arc, and then A


def join(fixed_cost: float, supply: np.ndarray, groups: list[Arcs]) -> tuple[Network, np.ndarray]:
    """Make one network of the `groups`, without the arcs that have no capacity.

    Also returns where each of its arcs came from, as an index into all groups laid end to end.
    """
    kept = [group.capacity > 0 for group in groups]
    table = np.empty((len(Arcs._fields), sum(map(np.count_nonzero, kept))))
    first = 0
    for group, keep in zip(groups, kept, strict=True):
        end = first + int(np.count_nonzero(keep))
        for row, values in zip(table[:, first:end], group, strict=True):
            row[:] = np.broadcast_to(values, keep.shape)[keep] if np.ndim(values) else values
        first = end
    order = np.argsort(table[-1], kind="stable")
    tail, head, *rest = table.take(order, axis=1)
    arcs = Arcs(tail.astype(np.uint32), head.astype(np.uint32), *rest)
    band_starts = np.flatnonzero(np.diff(arcs.band, prepend=-1, append=np.inf))
    indices = np.flatnonzero(np.concatenate(kept, axis=None))[order]
    return Network(fixed_cost, supply, arcs, band_starts), indices


@kernel
def lower_bound(network: Network, prices: np.ndarray) -> float:
    """The Lagrangian dual: no feasible flow costs less, whatever `prices`, (V,), are.

    Think of each arc as a carrier that is paid its tail's price for each unit that it takes
    away, and pays its own cost and its head's price. The bound is the value of all supply at
    these prices, minus the largest profit that each arc, or each band, could make by itself.
    """
    tail, head, capacity, linear, quadratic, cubic, delivered, _ = network.arcs
    value = size = network.fixed_cost
    for vertex in range(len(prices)):
        value += network.supply[vertex] * prices[vertex]
        size += abs(network.supply[vertex] * prices[vertex])
    profit, band, best_in_band = 0.0, 0, 0.0
    for arc in range(len(capacity)):
        unit_profit = prices[tail[arc]] - (delivered[arc] * prices[head[arc]] + linear[arc])
        if arc >= network.band_starts[0]:
            best_in_band = max(best_in_band, unit_profit * capacity[arc])
            if arc + 1 == network.band_starts[band + 1]:
                profit, band, best_in_band = profit + best_in_band, band + 1, 0.0
        elif unit_profit > 0:
            if cubic[arc]:
                best = math.sqrt(unit_profit / (3 * cubic[arc]))
            else:  # infinite for a linear arc, which is then used in full
                best = unit_profit / (2 * quadratic[arc])
            flow = min(best, capacity[arc])
            profit += flow * (unit_profit - flow * (quadratic[arc] + flow * cubic[arc]))
    bound = value - profit - _ROUNDING_MARGIN * (size + profit)
    # The sink keeps what flows into it, so the bound holds only if its price is 0.
    return bound if math.isfinite(bound) and prices[-1] == 0 else -math.inf
