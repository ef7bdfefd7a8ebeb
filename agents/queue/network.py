"""The price network, which uses the model: work flows from nodes that price it high to others.

Message passing gives each node a curve, its price for holding work, and each link a gain and a
toll. A fixed number of steps then moves each link's `send` along the difference in price at its
ends. There is no objective and no test of convergence: curves, gains and tolls are all learned.
"""

from ..training.arrays import Array, Weights, library, relu, rows, sigmoid
from .graph import LINK_FEATURES, NODE_FEATURES, Graph
from .messages import Inputs, Shapes, pass_messages, trunk_shapes

_LOAD_FEATURES = 4
_STEPS, _STEPS_PER_CAR, _MOMENTUM = 8, 3, 0.5
_NODE_HEADS = "knee", "slope_below", "slope_above", "speed", "hurry"
_LINK_HEADS = "gain", "toll", "crowding", "start"


def _trunk(width: int, rounds: int) -> Shapes:
    return trunk_shapes(NODE_FEATURES + _LOAD_FEATURES, LINK_FEATURES + 2, width, rounds)


def policy_shapes(width: int, rounds: int) -> Shapes:
    """Those of the weights that `decide` takes."""
    heads: Shapes = dict.fromkeys(_NODE_HEADS + _LINK_HEADS, (width,))
    return _trunk(width, rounds) | heads | {"pace": (_STEPS,)}


def critic_shapes(width: int, rounds: int) -> Shapes:
    """Those of the weights that `log_prices` takes."""
    return _trunk(width, rounds) | {"price": (width,)}


def _breadth(graph: Graph, work: Array) -> Array:
    """The most that each link could carry, in slots of its sender's CPU."""
    return graph.most_work(work) / rows(graph.nodes.capacity, graph.links.sender)


def _inputs(graph: Graph, work: Array, breadth: Array) -> Inputs:
    xp, (nodes, links) = library(work), graph
    slots, fullness = work / nodes.capacity, (work / (nodes.buffer + 1e-6)).clip(max=1.5)
    load = 3 * slots.clip(max=1) - 2, 2 * xp.log1p(slots.clip(max=50)) - 1.5, fullness
    return Inputs(
        xp.concat([nodes.features, xp.stack([*load, xp.ones_like(work)], 1)], 1),
        xp.concat([links.features, xp.stack([xp.log1p(breadth), xp.ones_like(breadth)], 1)], 1),
        links.sender,
        links.receiver,
    )


def decide(weights: Weights, graph: Graph, backlog: Array, per_car: bool) -> tuple[Array, Array]:
    """Each node's `cpu_speed`, (M,), and each link's `send`, (E,).

    With `per_car` a car counts only on what it sends itself, and the toll stands in for the price
    at a link's far end.
    """
    xp, (nodes, links) = library(backlog), graph
    most, breadth = graph.most_work(backlog), _breadth(graph, backlog)
    at_nodes, at_links = pass_messages(weights, _inputs(graph, backlog, breadth), per_car)
    knee, below, above, speed, hurry = (at_nodes @ weights[name] for name in _NODE_HEADS)
    gain, toll, crowding, start = (at_links @ weights[name] for name in _LINK_HEADS)
    # Bounded, since steep curves and high gains would make the steps swing.
    below, above, crowding = 2 * sigmoid(2 * below), sigmoid(2 * above - 1), sigmoid(2 * crowding)
    gain = 5 * sigmoid(2 * gain - 0.7) * xp.where(links.is_uplink > 0, 2, 3 / (breadth + 0.3))

    def slots_held(send: Array) -> tuple[Array, Array]:
        """Each node's work in slots of its CPU, and how far each node's band is overbooked."""
        if per_car:
            return (backlog - graph.sum_sent(send * most)) / nodes.capacity, None
        sent, overbooking = graph.share_bands(send * most)
        held = backlog - graph.sum_sent(sent) + graph.sum_received(sent)
        return held / nodes.capacity, overbooking

    logits, move = 2 * start - 0.5 - xp.log1p(2 * breadth) - links.is_uplink, 0
    for pace in xp.exp(3 * weights["pace"][: _STEPS_PER_CAR if per_car else _STEPS]):
        send = sigmoid(logits)
        held, overbooking = slots_held(send)
        excess = relu(held - 1)
        price = knee + below * (held - 1 - excess) + above * xp.log1p(excess)
        lead = rows(price, links.sender) - toll
        if per_car:
            push = gain * (lead - crowding * breadth * send)
        else:
            push = gain * (lead - rows(price, links.receiver))
            push = push - crowding * rows(xp.log(overbooking), links.receiver)
        move = _MOMENTUM * move + push
        logits = logits + pace * move
    send = sigmoid(logits)
    # Energy is cubic in speed, so a steady pace is best, and a little faster with much to do.
    haste = sigmoid(2 * hurry - 1) * xp.log(relu(slots_held(send)[0]) + 0.1)
    return (0.8 + 0.3 * (speed + haste)).clip(0.01, 1), send


def log_prices(weights: Weights, graph: Graph, left: Array) -> Array:
    """The critic: what one more task `left` at each node would cost in later slots, (M,)."""
    inputs = _inputs(graph, left, _breadth(graph, left))
    # Bounded, since the critic learns from itself, and an early overshoot would run away.
    return 4.5 * (pass_messages(weights, inputs)[0] @ weights["price"] / 4.5).tanh()
