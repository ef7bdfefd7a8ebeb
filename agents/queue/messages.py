"""Message passing between nodes and links: the trunk of every network for VFCQueue-v0.

A network is a function of its weights, a dict of tensors to train or of NumPy arrays to decide.
A bias is the row of a feature that is always 1.
"""

from typing import NamedTuple

import numpy as np

from ..training.arrays import Array, Weights, add_product, relu, rows, sum_by

Shapes = dict[str, tuple[int, ...]]


class Inputs(NamedTuple):
    """What a trunk is shown of M nodes and E links."""

    nodes: Array  # (M, features)
    links: Array  # (E, features), of which the first is 1 for an uplink and else 0
    sender: Array  # (E,)
    receiver: Array  # (E,)


def trunk_shapes(node_features: int, link_features: int, width: int, rounds: int) -> Shapes:
    """The shape of each matrix, (inputs, outputs)."""
    shapes: Shapes = {"node": (node_features, width), "link": (link_features, width)}
    layers = "sender", "receiver", "link", "own", "sent", "received", "node"
    return shapes | {f"{name}{n}": (width, width) for n in range(rounds) for name in layers}


def initial_weights(shapes: Shapes, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Random weights. Those of a head, a vector, are small: it starts near its constant."""
    return {
        name: rng.normal(0, (0.6 if shape[1:] else 0.05) / shape[0] ** 0.5, shape).astype("f4")
        for name, shape in shapes.items()
    }


def pass_messages(weights: Weights, inputs: Inputs, per_car: bool = False) -> tuple[Array, Array]:
    """The states of the nodes, (M, width), and of the links, (E, width).

    With `per_car`, nothing crosses a link but the features of its ends. The states of a car and
    of the links that it sends over then depend on that car's view alone.
    """
    _, _, sender, receiver = inputs
    nodes, links = relu(inputs.nodes @ weights["node"]), inputs.links @ weights["link"]
    # A server takes the mean of the many cars that it hears, and a car the sum of its few.
    hearing = 1 / (3 + sum_by(inputs.links[:, 0], receiver, len(nodes))[:, None])
    for n in range(sum(name.startswith("sender") for name in weights)):
        crosses = n == 0 or not per_car
        if crosses:
            links = links + rows(nodes @ weights[f"receiver{n}"], receiver)
        links = links + rows(nodes @ weights[f"sender{n}"], sender)
        heard = relu(links)
        links = add_product(links, heard, weights[f"link{n}"])
        sent = sum_by(heard, sender, len(nodes))
        hidden = add_product(nodes @ weights[f"own{n}"], sent, weights[f"sent{n}"] / 3)
        if crosses:
            received = sum_by(heard, receiver, len(nodes)) * hearing
            hidden = add_product(hidden, received, weights[f"received{n}"])
        nodes = add_product(nodes, relu(hidden), weights[f"node{n}"])
    return nodes, links
