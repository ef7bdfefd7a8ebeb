"""The price network: work flows from nodes where it is costly to hold to nodes where it is cheap.

It decides a slot in two stages.

1. Message passing gives each node a price curve, which says what one more task would cost there
   as a function of the work that the node holds. It gives each link a toll for sending.
2. A few fixed steps then raise a link's `send` if the price at its sender is above the toll plus
   the price at its receiver, and lower it if not. Each step moves work, and so changes the prices.

This resembles a solver, but nothing is minimised here: curves, tolls and step sizes are learned.
It uses the model, since it works out how much each link carries.
"""

from ..training.arrays import Array, Shapes, Weights, library, relu, rows, sigmoid
from .graph import LINK_FEATURES, NODE_FEATURES, Graph
from .messages import Inputs, message_shapes, pass_messages

_LOAD_FEATURES = 4
_STEPS, _STEPS_PER_CAR, _MOMENTUM = 8, 3, 0.5

# What message passing gives each node and each link, and the name of its weights in saved runs.
_NODE_OUTPUTS = {
    "base_price": "knee",  # the price when the node holds what it computes in one slot
    "slope_below": "slope_below",  # of the price, with less work than that
    "slope_above": "slope_above",  # and with more
    "base_speed": "speed",
    "speed_per_load": "hurry",  # how much faster it computes when it holds more
}
_LINK_OUTPUTS = {
    "gain": "gain",  # how strongly its send follows a difference in price
    "toll": "toll",
    "congestion_price": "crowding",  # how strongly it backs off when too much is sent
    "first_send": "start",
}
LOG_STEP_SIZES = "pace"  # the weights that give each step's size, as exp(3 × weight)


def _message_shapes(width: int, rounds: int) -> Shapes:
    return message_shapes(NODE_FEATURES + _LOAD_FEATURES, LINK_FEATURES + 2, width, rounds)


def policy_shapes(width: int, rounds: int) -> Shapes:
    """The shapes of the weights that `decide` takes."""
    outputs: Shapes = dict.fromkeys((_NODE_OUTPUTS | _LINK_OUTPUTS).values(), (width,))
    return _message_shapes(width, rounds) | outputs | {LOG_STEP_SIZES: (_STEPS,)}


def critic_shapes(width: int, rounds: int) -> Shapes:
    """The shapes of the weights that `log_prices` takes."""
    return _message_shapes(width, rounds) | {"price": (width,)}


def _link_loads(graph: Graph, work: Array) -> Array:
    """The most that each link could carry, as the slots that its sender would need for it."""
    return graph.most_work(work) / rows(graph.nodes.capacity, graph.links.sender)


def _inputs(graph: Graph, work: Array, link_load: Array) -> Inputs:
    """The graph's own features, and those that depend on the `work` at each node."""
    xp, (nodes, links) = library(work), graph
    slots, fullness = work / nodes.capacity, (work / (nodes.buffer + 1e-6)).clip(max=1.5)
    load = 3 * slots.clip(max=1) - 2, 2 * xp.log1p(slots.clip(max=50)) - 1.5, fullness
    return Inputs(
        xp.concat([nodes.features, xp.stack([*load, xp.ones_like(work)], 1)], 1),
        xp.concat([links.features, xp.stack([xp.log1p(link_load), xp.ones_like(link_load)], 1)], 1),
        links.sender,
        links.receiver,
    )


def decide(weights: Weights, graph: Graph, backlog: Array, per_car: bool) -> tuple[Array, Array]:
    """Each node's `cpu_speed`, (M,), and each link's `send`, (E,), for `backlog`, (M,).

    With `per_car` a car does not know what others send. It counts only what it sends itself, and
    a link's toll has to stand in for the price at the receiver.
    """
    xp, (nodes, links) = library(backlog), graph
    most_work, link_load = graph.most_work(backlog), _link_loads(graph, backlog)
    at_nodes, at_links = pass_messages(weights, _inputs(graph, backlog, link_load), per_car)
    base_price, slope_below, slope_above, base_speed, speed_per_load = (
        at_nodes @ weights[name] for name in _NODE_OUTPUTS.values()
    )
    gain, toll, congestion_price, first_send = (
        at_links @ weights[name] for name in _LINK_OUTPUTS.values()
    )
    # These are bounded, since steep prices and high gains would make each step overshoot.
    slope_below, slope_above = 2 * sigmoid(2 * slope_below), sigmoid(2 * slope_above - 1)
    congestion_price = sigmoid(2 * congestion_price)
    gain = 5 * sigmoid(2 * gain - 0.7) * xp.where(links.is_uplink > 0, 2, 3 / (link_load + 0.3))

    def loads_after(send: Array) -> tuple[Array, Array]:
        """The slots that each node would need for what it holds after `send`, and `band_demand`."""
        if per_car:
            return (backlog - graph.sum_sent(send * most_work)) / nodes.capacity, None
        sent, band_demand = graph.share_bands(send * most_work)
        held = backlog - graph.sum_sent(sent) + graph.sum_received(sent)
        return held / nodes.capacity, band_demand

    # The steps move the logit of each send, so that the send itself stays between 0 and 1.
    logits, velocity = 2 * first_send - 0.5 - xp.log1p(2 * link_load) - links.is_uplink, 0
    for step_size in xp.exp(3 * weights[LOG_STEP_SIZES][: _STEPS_PER_CAR if per_car else _STEPS]):
        send = sigmoid(logits)
        load, band_demand = loads_after(send)
        excess = relu(load - 1)
        price = base_price + slope_below * (load - 1 - excess) + slope_above * xp.log1p(excess)
        saving = rows(price, links.sender) - toll
        if per_car:
            push = gain * (saving - congestion_price * link_load * send)
        else:
            push = gain * (saving - rows(price, links.receiver))
            push = push - congestion_price * rows(xp.log(band_demand), links.receiver)
        velocity = _MOMENTUM * velocity + push
        logits = logits + step_size * velocity
    send = sigmoid(logits)
    # Power grows with the cube of speed. So a car does best at a nearly constant speed, which
    # rises only with the logarithm of its load.
    extra_speed = sigmoid(2 * speed_per_load - 1) * xp.log(relu(loads_after(send)[0]) + 0.1)
    return (0.8 + 0.3 * (base_speed + extra_speed)).clip(0.01, 1), send


def log_prices(weights: Weights, graph: Graph, left: Array) -> Array:
    """The critic: the log of what one more task `left` at each node would cost later on, (M,)."""
    inputs = _inputs(graph, left, _link_loads(graph, left))
    # The critic learns from its own answers, so without a bound an early error could keep growing.
    return 4.5 * (pass_messages(weights, inputs)[0] @ weights["price"] / 4.5).tanh()
