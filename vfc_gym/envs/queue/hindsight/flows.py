"""The least-cost flow in a `Network`, by the primal-dual hybrid gradient method.

Each vertex has a price, which estimates the cost of one more unit of work there. An iteration
raises the flow on the arcs that lead to a cheaper vertex, and then raises the price of each vertex
that more flows into than out of. That excess is its surplus. Time and memory grow only linearly
with the number of arcs, since no matrix is factorised.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....kernels import kernel
from .network import Network, lower_bound

_RELAXATION = 1.8  # lengthens each step; the method converges for any value below 2
# An empty or a full arc seldom moves. Its step is cut to this fraction, so that prices move faster.
_RESTING_STEP = 0.05
_FIRST_ROUND, _LONGEST_ROUND = 30, 150  # iterations between two checks of the error
# By default, iterations × arcs may reach the first number, with iterations within these limits.
_ARC_ITERATIONS, _ITERATION_LIMITS = 2.5e9, (3000, 20_000)


class Solution(NamedTuple):
    """The flows, (A,), respect every capacity and band, but may leave a small surplus at a vertex.

    The lower bound is exact nevertheless, since it rests on the prices alone.
    """

    flows: np.ndarray
    lower_bound: float
    error: float  # an estimate of the flows' excess cost, as a fraction of the cost


class _State(NamedTuple):
    flows: np.ndarray  # (A,) moved by the lengthened steps, so they may break their limits
    prices: np.ndarray  # (V,)
    next_flows: np.ndarray  # (A,) after one step of normal length, and within their limits
    surplus: np.ndarray  # (V,)
    band_prices: np.ndarray  # (K,) the price of using all of a band
    flow_steps: np.ndarray  # (A,)
    price_steps: np.ndarray  # (V,)


def solve_flows(network: Network, tolerance: float, effort: float = 1.0) -> Solution:
    """Iterate until the error is below `tolerance`, for at most `effort` × the usual iterations."""
    arcs, vertices, bands = (
        len(network.arcs.tail),
        len(network.supply),
        len(network.band_starts) - 1,
    )
    state = _State(*map(np.zeros, (arcs, vertices, arcs, vertices, bands, arcs, vertices)))
    backwards = np.argsort(network.arcs.tail)[::-1].copy()
    bound = lower_bound(network, state.prices)
    allowed = effort * np.clip(_ARC_ITERATIONS / max(1, arcs), *_ITERATION_LIMITS)
    done, steps_chosen_at, price_weight, error = 0, 0, 1.0, math.inf
    _choose_steps(network, state, price_weight, 1.0)
    while error > tolerance and done < allowed:
        iterations = min(_LONGEST_ROUND, _FIRST_ROUND + done // 4)
        _iterate(network, state, iterations)
        done += iterations
        new_bound = lower_bound(network, _lowered_prices(network, state, backwards))
        bound = max(bound, new_bound)
        cost, imbalance = _priced_cost(network, state)
        error = (abs(cost - bound) + imbalance) / (max(cost, bound) or 1.0)
        # The step sizes change ever more rarely, since constant change could prevent convergence.
        if done > 1.1 * steps_chosen_at:
            # Prices take larger steps if surpluses make most of the error, and otherwise smaller.
            ratio = (0.3 * imbalance + 1e-300) / (abs(cost - new_bound) + 1e-300)
            price_weight *= min(1e3, max(1e-3, ratio)) ** 0.2
            _choose_steps(network, state, price_weight, _RESTING_STEP)
            steps_chosen_at = done
    return Solution(state.next_flows, bound, error)


@kernel
def _choose_steps(
    network: Network, state: _State, price_weight: float, resting_step: float
) -> None:
    """A step size for each arc and vertex, by Pock and Chambolle's diagonal preconditioning.

    An arc with a small capacity takes small steps, and so does a vertex with many arcs.
    """
    sink, summed_scales = len(state.prices) - 1, np.zeros(len(state.prices))
    for arc in range(len(state.flows)):
        capacity, head = network.arcs.capacity[arc], network.arcs.head[arc]
        scale = min(capacity, 1.0) * (1.0 if 0 < state.next_flows[arc] < capacity else resting_step)
        state.flow_steps[arc] = scale / price_weight / (1 if head == sink else 2)
        summed_scales[network.arcs.tail[arc]] += scale
        summed_scales[head] += scale
    for vertex in range(sink):  # the sink's price stays 0
        scales = summed_scales[vertex]
        state.price_steps[vertex] = price_weight / scales if scales else 0.0


@kernel
def _iterate(network: Network, state: _State, iterations: int) -> None:
    _, supply, (tail, head, capacity, linear, quadratic, cubic, delivered, _), band_starts = network
    flows, prices, next_flows, surplus, band_prices, flow_steps, price_steps = state
    for _ in range(iterations):
        for arc in range(len(flows)):
            unit_profit = prices[tail[arc]] - delivered[arc] * prices[head[arc]] - linear[arc]
            next_flows[arc] = max(0.0, flows[arc] + flow_steps[arc] * unit_profit)
        # With an unsigned index, Numba leaves out its test for negative ones.
        for arc in range(np.uint64(band_starts[0])):
            # The proximal step. One formula covers a cubic, a quadratic and a linear cost.
            flow, step = next_flows[arc], flow_steps[arc]
            root = math.sqrt(0.25 + 3 * step * cubic[arc] * flow)
            next_flows[arc] = min(capacity[arc], flow / (0.5 + root + 2 * step * quadratic[arc]))
        for band in range(len(band_prices)):
            first, end = np.uint64(band_starts[band]), np.uint64(band_starts[band + 1])
            band_prices[band] = _share_band(
                next_flows, flow_steps, capacity, first, end, band_prices[band]
            )
        for vertex in range(len(prices)):
            surplus[vertex] = supply[vertex]
        for arc in range(len(flows)):
            change = next_flows[arc] - flows[arc]
            flows[arc] += _RELAXATION * change
            surplus[tail[arc]] -= next_flows[arc] + change
            surplus[head[arc]] += delivered[arc] * (next_flows[arc] + change)
        for vertex in range(len(prices)):
            prices[vertex] += _RELAXATION * price_steps[vertex] * surplus[vertex]


@kernel
def _share_band(
    flows: np.ndarray,
    steps: np.ndarray,
    capacity: np.ndarray,
    first: Any,
    end: Any,
    band_price: float,
) -> float:
    """Cut one band's `flows` until they fit into it, and return the price of the band that does so.

    Newton's method finds that price, starting from the last one.
    """
    were_sending = -1
    for _ in range(first, end + np.uint64(2)):
        excess, slope, sending = -1.0, 0.0, 0
        for arc in range(first, end):
            if flows[arc] * capacity[arc] > band_price * steps[arc]:
                airtime = 1 / capacity[arc]
                excess += flows[arc] * airtime
                slope += steps[arc] * airtime * airtime
                sending += 1
        if sending == were_sending:
            break
        band_price, were_sending = excess / slope if excess > 0 else 0.0, sending
    for arc in range(first, end):
        flows[arc] = max(0.0, flows[arc] - band_price * steps[arc] / capacity[arc])
    return band_price


@kernel
def _lowered_prices(network: Network, state: _State, backwards: np.ndarray) -> np.ndarray:
    """The prices, lowered until no linear arc with spare capacity makes a profit.

    The bound subtracts such an arc's profit for each unit times its whole capacity. So a tiny error
    in a price could loosen the bound a lot. `backwards` lists the arcs from the last tail to the
    first, so that a head's price is final before it is used.
    """
    tail, head, capacity, linear, quadratic, cubic, delivered, band = network.arcs
    prices, band_costs = state.prices.copy(), np.zeros(len(capacity))
    for i in range(len(state.band_prices)):
        for arc in range(network.band_starts[i], network.band_starts[i + 1]):
            band_costs[arc] = state.band_prices[i] / capacity[arc]
    for arc in backwards:
        has_room = band[arc] >= 0 or state.next_flows[arc] < capacity[arc]
        if has_room and quadratic[arc] == 0 and cubic[arc] == 0:
            break_even = delivered[arc] * prices[head[arc]] + linear[arc] + band_costs[arc]
            prices[tail[arc]] = min(prices[tail[arc]], break_even)
    return prices


@kernel
def _priced_cost(network: Network, state: _State) -> tuple[float, float]:
    """The flows' cost, with each vertex's surplus charged at its price, and their imbalance.

    The imbalance is the sum of those charges without their signs.
    """
    tail, head, _, linear, quadratic, cubic, delivered, _ = network.arcs
    cost, imbalance, surplus = network.fixed_cost, 0.0, network.supply.copy()
    for arc, flow in enumerate(state.next_flows):
        cost += flow * (linear[arc] + flow * (quadratic[arc] + flow * cubic[arc]))
        surplus[tail[arc]] -= flow
        surplus[head[arc]] += delivered[arc] * flow
    for vertex, price in enumerate(state.prices):
        cost += price * surplus[vertex]
        imbalance += abs(price * surplus[vertex])
    return cost, imbalance
