"""The least-cost flow in a `Network`, by the primal-dual hybrid gradient method.

An iteration moves each arc's flow with the difference of its ends' prices, and each vertex's
price with its surplus. So time and memory are linear in the arcs, and no matrix is factorised.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....kernels import kernel
from .network import Network, lower_bound

_RELAXATION = 1.8  # of each step; it converges below 2
_RESTING_STEP = 0.05  # of an empty or a full arc, which leaves larger steps for the prices
_FIRST_ROUND, _LONGEST_ROUND = 30, 150  # iterations between two checks
# The iterations allowed are this much work over the arcs, held within these limits.
_ARC_STEPS, _ITERATION_LIMITS = 2.5e9, (3000, 20_000)


class Solution(NamedTuple):
    """The flows, (A,), keep to each arc's and band's limit, and nearly to each vertex's supply."""

    flows: np.ndarray
    lower_bound: float
    error: float  # an estimate of the flows' excess cost, as a part of the cost


class _State(NamedTuple):
    flows: np.ndarray  # (A,) over-relaxed, so they may leave their limits
    prices: np.ndarray  # (V,)
    next_flows: np.ndarray  # (A,) one plain step on
    surplus: np.ndarray  # (V,)
    tolls: np.ndarray  # (K,) the price of each whole band
    flow_steps: np.ndarray  # (A,)
    price_steps: np.ndarray  # (V,)


def solve_flows(network: Network, tolerance: float, effort: float = 1.0) -> Solution:
    """Iterate until the error is below `tolerance`, or `effort` × a fixed allowance is spent."""
    arcs, vertices, bands = (
        len(network.arcs.tail),
        len(network.supply),
        len(network.band_starts) - 1,
    )
    state = _State(*map(np.zeros, (arcs, vertices, arcs, vertices, bands, arcs, vertices)))
    backwards = np.argsort(network.arcs.tail)[::-1].copy()
    bound = lower_bound(network, state.prices)
    allowed = effort * np.clip(_ARC_STEPS / max(1, arcs), *_ITERATION_LIMITS)
    done, steps_chosen_at, price_weight, error = 0, 0, 1.0, math.inf
    _choose_steps(network, state, price_weight, 1.0)
    while error > tolerance and done < allowed:
        iterations = min(_LONGEST_ROUND, _FIRST_ROUND + done // 4)
        _iterate(network, state, iterations)
        done += iterations
        new_bound = lower_bound(network, _without_arbitrage(network, state, backwards))
        bound = max(bound, new_bound)
        cost, imbalance = _priced_cost(network, state)
        error = (abs(cost - bound) + imbalance) / (max(cost, bound) or 1.0)
        if done > 1.1 * steps_chosen_at:  # ever more rarely, or the iterates could circle
            # Larger price steps cure an imbalance, and smaller ones a bound that lags.
            lead = (0.3 * imbalance + 1e-300) / (abs(cost - new_bound) + 1e-300)
            price_weight *= min(1e3, max(1e-3, lead)) ** 0.2
            _choose_steps(network, state, price_weight, _RESTING_STEP)
            steps_chosen_at = done
    return Solution(state.next_flows, bound, error)


@kernel
def _choose_steps(network: Network, state: _State, price_weight: float, resting: float) -> None:
    """Pock and Chambolle's diagonal steps, with each arc scaled by how far it may move."""
    sink, reach = len(state.prices) - 1, np.zeros(len(state.prices))
    for arc in range(len(state.flows)):
        most, head = network.arcs.most[arc], network.arcs.head[arc]
        scale = min(most, 1.0) * (1.0 if 0 < state.next_flows[arc] < most else resting)
        state.flow_steps[arc] = scale / price_weight / (1 if head == sink else 2)
        reach[network.arcs.tail[arc]] += scale
        reach[head] += scale
    for vertex in range(sink):  # whose own price stays 0
        state.price_steps[vertex] = price_weight / reach[vertex] if reach[vertex] else 0.0


@kernel
def _iterate(network: Network, state: _State, iterations: int) -> None:
    _, supply, (tail, head, most, linear, quadratic, cubic, passes, _), band_starts = network
    flows, prices, next_flows, surplus, tolls, flow_steps, price_steps = state
    for _ in range(iterations):
        for arc in range(len(flows)):
            gain = prices[tail[arc]] - passes[arc] * prices[head[arc]] - linear[arc]
            next_flows[arc] = max(0.0, flows[arc] + flow_steps[arc] * gain)
        for arc in range(np.uint64(band_starts[0])):  # unsigned, so that no index is tested
            # The proximal step of either curve, in a form that also holds for neither.
            flow, step = next_flows[arc], flow_steps[arc]
            root = math.sqrt(0.25 + 3 * step * cubic[arc] * flow)
            next_flows[arc] = min(most[arc], flow / (0.5 + root + 2 * step * quadratic[arc]))
        for band in range(len(tolls)):
            first, end = np.uint64(band_starts[band]), np.uint64(band_starts[band + 1])
            tolls[band] = _share_band(next_flows, flow_steps, most, first, end, tolls[band])
        for vertex in range(len(prices)):
            surplus[vertex] = supply[vertex]
        for arc in range(len(flows)):
            change = next_flows[arc] - flows[arc]
            flows[arc] += _RELAXATION * change
            surplus[tail[arc]] -= next_flows[arc] + change
            surplus[head[arc]] += passes[arc] * (next_flows[arc] + change)
        for vertex in range(len(prices)):
            prices[vertex] += _RELAXATION * price_steps[vertex] * surplus[vertex]


@kernel
def _share_band(
    flows: np.ndarray, steps: np.ndarray, most: np.ndarray, first: Any, end: Any, toll: float
) -> float:
    """Cut `flows` by the least toll on airtime that fits them into the band. Newton finds it."""
    were_sending = -1
    for _ in range(first, end + np.uint64(2)):
        excess, slope, sending = -1.0, 0.0, 0
        for arc in range(first, end):
            if flows[arc] * most[arc] > toll * steps[arc]:
                airtime = 1 / most[arc]
                excess += flows[arc] * airtime
                slope += steps[arc] * airtime * airtime
                sending += 1
        if sending == were_sending:
            break
        toll, were_sending = excess / slope if excess > 0 else 0.0, sending
    for arc in range(first, end):
        flows[arc] = max(0.0, flows[arc] - toll * steps[arc] / most[arc])
    return toll


@kernel
def _without_arbitrage(network: Network, state: _State, backwards: np.ndarray) -> np.ndarray:
    """The prices, lowered until no linear arc with room to spare earns anything.

    The bound multiplies such an arc's gain by all its room, which would magnify small errors.
    """
    tail, head, most, linear, quadratic, cubic, passes, band = network.arcs
    prices, tolls = state.prices.copy(), np.zeros(len(most))
    for i in range(len(state.tolls)):
        for arc in range(network.band_starts[i], network.band_starts[i + 1]):
            tolls[arc] = state.tolls[i] / most[arc]
    for arc in backwards:
        has_room = band[arc] >= 0 or state.next_flows[arc] < most[arc]
        if has_room and quadratic[arc] == 0 and cubic[arc] == 0:
            fair = passes[arc] * prices[head[arc]] + linear[arc] + tolls[arc]
            prices[tail[arc]] = min(prices[tail[arc]], fair)
    return prices


@kernel
def _priced_cost(network: Network, state: _State) -> tuple[float, float]:
    """The flows' cost with each vertex's surplus at its price, and those terms' summed sizes."""
    tail, head, _, linear, quadratic, cubic, passes, _ = network.arcs
    cost, imbalance, surplus = network.fixed_cost, 0.0, network.supply.copy()
    for arc, flow in enumerate(state.next_flows):
        cost += flow * (linear[arc] + flow * (quadratic[arc] + flow * cubic[arc]))
        surplus[tail[arc]] -= flow
        surplus[head[arc]] += passes[arc] * flow
    for vertex, price in enumerate(state.prices):
        cost += price * surplus[vertex]
        imbalance += abs(price * surplus[vertex])
    return cost, imbalance
