"""The network that assigns subchannels.

It holds a probability for each option of each sender and revises them over a few rounds. A
round works out the rates under the expected interference, lets pairs that share a TV or an SV
talk, and has each pair name a price for more rate. Each option then sees what it would earn at
those prices and what its interference costs the others.
"""

from ..split.network import talk
from ..training.arrays import (
    Array,
    Layer,
    Layers,
    Weights,
    add_product,
    library,
    linear,
    log_softmax,
    relu,
    rows,
    softplus,
    sum_by,
    zeros,
)
from .graph import JointGraph

_PAIR_FEATURES, _OPTION_FEATURES = 5, 12
_ABSENT = -1e4  # the logit of a missing candidate; finite, so that p log p is too


def network_layers(width: int, rounds: int) -> Layers:
    """Those that `log_chances` runs."""
    square, summed, single = Layer(width, width), Layer(width, width, bias=False), Layer(width, 1)
    each = {"embed": Layer(_PAIR_FEATURES, width), "own": square, "tv": summed, "sv": summed}
    each |= {"update": square, "price": single, "advice": square}
    each |= {"option": Layer(_OPTION_FEATURES, width, bias=False), "score": single}
    return {f"rounds.{n}.{name}": each[name] for n in range(rounds) for name in each}


def log_chances(weights: Weights, graph: JointGraph) -> Array:
    """The log-probabilities of each sender's options, (S, C + 1)."""
    width = len(weights["rounds.0.own.bias"])
    states = zeros((len(graph.cpu_ratio), width), like=graph.snr)
    logits = zeros(graph.snr.shape, like=graph.snr)
    for n in range(sum(name.endswith(".own.bias") for name in weights)):
        states, logits = _revise(weights, f"rounds.{n}", graph, states, logits)
    return _normalised(graph, logits)


def _normalised(graph: JointGraph, logits: Array) -> Array:
    """Log-probabilities. Silence, the last option, has the logit 0."""
    xp, silence = library(logits), zeros((len(logits), 1), like=logits)
    return log_softmax(xp.concat([xp.where(graph.exists, logits, _ABSENT), silence], 1))


def _revise(
    weights: Weights, name: str, graph: JointGraph, states: Array, logits: Array
) -> tuple[Array, Array]:
    """One round, on the pairs' states, (E, width), and the candidates' logits, (S, C)."""
    xp = library(logits)
    chances = xp.exp(_normalised(graph, logits)[:, :-1])
    sending, pair = chances.sum(1), graph.pair.ravel()
    on_air = zeros((graph.num_rows, graph.crosstalk.shape[2]), like=sending)
    on_air[graph.row, graph.place] = sending
    noise = 1 + (graph.crosstalk * rows(on_air, graph.row)[:, None]).sum(2)
    sinr = graph.snr / noise
    nats = xp.log1p(sinr)
    speeds = nats * graph.speed_per_nat

    # Each pair hears the other pairs of its TV and its SV, as loud as they are useful.
    expected = sum_by((chances * speeds).ravel(), pair, len(states))
    use = expected / (expected + graph.cpu_ratio)
    of_pairs = [use * 3, xp.log1p(use * graph.cpu_ratio) * 3, xp.log(expected + 0.01) / 2]
    of_pairs += [xp.log(graph.cpu_ratio), graph.urgency * 3]
    states = states + linear(weights, f"{name}.embed", xp.stack(of_pairs, 1))
    states = talk(weights, name, graph.pairs, states, said=states * use[:, None])

    prices = rows(softplus(linear(weights, f"{name}.price", states)), pair).reshape(logits.shape)
    earnings = prices * speeds
    # How fast the earnings of the others fall as each TV's share of the time on air rises.
    losses = chances * prices * graph.speed_per_nat * sinr / (1 + sinr) / noise
    harm = sum_by((losses[..., None] * graph.crosstalk).sum(1), graph.row, graph.num_rows)
    harm = harm[graph.row, graph.place]

    features = [nats / 4, xp.log(sinr + 1e-3) / 5, xp.log(noise) / 10, xp.log1p(speeds) * 3]
    features += [xp.log1p(earnings * 10), chances, xp.tanh(logits / 4)]
    of_senders = [sending, xp.log1p(harm * 10), xp.log1p((chances * earnings).sum(1) * 10)]
    features += [xp.broadcast_to(v[:, None], logits.shape) for v in (*of_senders, *graph.kind.T)]
    inputs = xp.stack(features).reshape(_OPTION_FEATURES, -1).T
    advice = rows(linear(weights, f"{name}.advice", states), pair)
    hidden = relu(add_product(advice, inputs, weights[f"{name}.option.weight"].T))
    return states, logits + 4 * linear(weights, f"{name}.score", hidden).reshape(logits.shape)
