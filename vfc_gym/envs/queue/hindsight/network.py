"""A flow problem with convex costs, and the lower bound that any prices give on it."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....kernels import kernel

# Of the summed sizes of a bound's terms: far more than rounding, here or in a played episode.
_ROUNDING = 1e-10


class Arcs(NamedTuple):
    """A flow x in [0, `most`] costs `linear` · x, plus either `quadratic` · x² or `cubic` · x³.

    The fields broadcast to the shape of `most`. In a `Network` each is (A,).
    """

    tail: Any
    head: Any  # a later vertex than the tail
    most: Any  # finite
    linear: Any = 0.0
    quadratic: Any = 0.0
    cubic: Any = 0.0
    passes: Any = 1.0  # the part of x that reaches the head
    band: Any = -1  # arcs that share one of 0 or more are linear, and their x / most sum to ≤ 1


class Network(NamedTuple):
    """V vertices and A arcs. All supply must flow on, until it is lost or at the last vertex."""

    fixed_cost: float
    supply: np.ndarray  # (V,)
    arcs: Arcs  # sorted by band
    band_starts: np.ndarray  # (K + 1,)


def join(fixed_cost: float, supply: np.ndarray, groups: list[Arcs]) -> tuple[Network, np.ndarray]:
    """The network of the arcs that can carry anything, and their indices in all groups, flat."""
    kept = [group.most > 0 for group in groups]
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

    Supply is worth its vertex's price. From that goes the most that each arc, or each band,
    could earn by itself, if it were paid its tail's price and had to pay its head's.
    """
    tail, head, most, linear, quadratic, cubic, passes, _ = network.arcs
    worth = size = network.fixed_cost
    for vertex in range(len(prices)):
        worth += network.supply[vertex] * prices[vertex]
        size += abs(network.supply[vertex] * prices[vertex])
    earned, band, best_in_band = 0.0, 0, 0.0
    for arc in range(len(most)):
        gain = prices[tail[arc]] - (passes[arc] * prices[head[arc]] + linear[arc])
        if arc >= network.band_starts[0]:
            best_in_band = max(best_in_band, gain * most[arc])
            if arc + 1 == network.band_starts[band + 1]:
                earned, band, best_in_band = earned + best_in_band, band + 1, 0.0
        elif gain > 0:
            best = math.sqrt(gain / (3 * cubic[arc])) if cubic[arc] else gain / (2 * quadratic[arc])
            flow = min(best, most[arc])
            earned += flow * (gain - flow * (quadratic[arc] + flow * cubic[arc]))
    bound = worth - earned - _ROUNDING * (size + earned)
    # The last vertex need not balance, so it can have no price.
    return bound if math.isfinite(bound) and prices[-1] == 0 else -math.inf
