"""Message passing between nodes and links, with which every network for VFCQueue-v0 begins.

Each node and each link has a state, which is a vector. In a round, a link adds to its state what
its two ends tell it, and a node then adds what it hears from its links. The layers have no bias:
one input feature is always 1 instead.
"""

from typing import NamedTuple

from ..training.arrays import Array, Shapes, Weights, add_product, relu, rows, sum_by


class Inputs(NamedTuple):
    """What a network is shown of M nodes and E links."""

    nodes: Array  # (M, features)
    links: Array  # (E, features), of which the first is 1 for an uplink and else 0
    sender: Array  # (E,)
    receiver: Array  # (E,)


def message_shapes(node_features: int, link_features: int, width: int, rounds: int) -> Shapes:
    """The shape of each matrix that `pass_messages` takes, (inputs, outputs)."""
    shapes: Shapes = {"node": (node_features, width), "link": (link_features, width)}
    layers = "sender", "receiver", "link", "own", "sent", "received", "node"
    return shapes | {f"{name}{n}": (width, width) for n in range(rounds) for name in layers}


def pass_messages(weights: Weights, inputs: Inputs, per_car: bool = False) -> tuple[Array, Array]:
    """The states of the nodes, (M, width), and of the links, (E, width).

    With `per_car`, a receiver takes part only in the first round. The states of a car and of the
    links that it sends over then depend on that car's view alone.
    """
    _, _, sender, receiver = inputs
    nodes, links = relu(inputs.nodes @ weights["node"]), inputs.links @ weights["link"]
    # What a node receives is divided by 3 plus its number of uplinks. Otherwise a server, which
    # hears dozens of cars, would get far larger inputs than a car.
    received_scale = 1 / (3 + sum_by(inputs.links[:, 0], receiver, len(nodes))[:, None])
    for n in range(sum(name.startswith("sender") for name in weights)):
        uses_receivers = n == 0 or not per_car
        if uses_receivers:
            links = links + rows(nodes @ weights[f"receiver{n}"], receiver)
        links = links + rows(nodes @ weights[f"sender{n}"], sender)
        messages = relu(links)
        links = add_product(links, messages, weights[f"link{n}"])
        sent = sum_by(messages, sender, len(nodes))
        hidden = add_product(nodes @ weights[f"own{n}"], sent, weights[f"sent{n}"] / 3)
        if uses_receivers:
            received = sum_by(messages, receiver, len(nodes)) * received_scale
            hidden = add_product(hidden, received, weights[f"received{n}"])
        nodes = add_product(nodes, relu(hidden), weights[f"node{n}"])
    return nodes, links
