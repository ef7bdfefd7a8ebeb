"""A flow problem with convex costs, and the lower bound that any prices give on it."""

import math
from typing import NamedTuple

import numpy as np

from ....jit import kernel

# Of the summed sizes of a bound's terms: far more than rounding, here or in a played episode.
_ROUNDING = 1e-10


class Network(NamedTuple):
    """V vertices and A arcs. All supply must flow to the last vertex, the sink.

    A flow x in [0, `most`] costs `linear` · x, plus `quadratic` · x² or `cubic` · x³.
    """

    fixed_cost: float  # whatever the flow
    supply: np.ndarray  # (V,)
    tail: np.ndarray  # (A,)
    head: np.ndarray  # (A,) a later vertex than the tail
    most: np.ndarray  # (A,) positive and finite
    linear: np.ndarray  # (A,)
    quadratic: np.ndarray  # (A,)
    cubic: np.ndarray  # (A,)
    # (K + 1,) the last arcs, in K bands. Those of a band are linear, and their x / most sum to
    # at most 1.
    band_starts: np.ndarray


@kernel
def gain_of(network: Network, prices: np.ndarray, arc: int) -> float:
    """What the first unit of flow on `arc` earns at these prices."""
    return prices[network.tail[arc]] - (prices[network.head[arc]] + network.linear[arc])


@kernel
def lower_bound(network: Network, prices: np.ndarray) -> float:
    """The Lagrangian dual at `prices`, (V,): no feasible flow costs less, whatever they are.

    Supply is worth its price above the sink's. From that goes the most that each arc, or each
    band, could earn by itself, buying at its head's price and selling at its tail's.
    """
    worth, size, earned = network.fixed_cost, network.fixed_cost, 0.0
    for vertex in range(len(prices)):
        worth += network.supply[vertex] * (prices[vertex] - prices[-1])
        size += abs(network.supply[vertex]) * (abs(prices[vertex]) + abs(prices[-1]))
    for arc in range(network.band_starts[0]):
        gain = gain_of(network, prices, arc)
        if gain > 0:
            quadratic, cubic = network.quadratic[arc], network.cubic[arc]
            best = math.sqrt(gain / (3 * cubic)) if cubic else gain / (2 * quadratic)
            flow = min(best, network.most[arc])
            earned += flow * (gain - flow * (quadratic + flow * cubic))
    for band in range(len(network.band_starts) - 1):
        best = 0.0
        for arc in range(network.band_starts[band], network.band_starts[band + 1]):
            best = max(best, gain_of(network, prices, arc) * network.most[arc])
        earned += best
    bound = worth - earned - _ROUNDING * (size + earned)
    return bound if math.isfinite(bound) else -math.inf
