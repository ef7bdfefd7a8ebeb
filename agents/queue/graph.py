"""Slots of VFCQueue-v0 as sparse graphs of M nodes and E links, and the flows of work on them.

A node is a car or a server, and only links with a rate above 0 are kept. Work is counted in tasks
of the mean size, and time and cost in slots. So one network serves scenarios of any scale, and the
graphs of different scenarios can be joined into one batch.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vfc_gym.envs.queue.constants import Constants

from ..training.arrays import Array, library, rows, sum_by

NODE_FEATURES, LINK_FEATURES = 8, 3


class Nodes(NamedTuple):
    """Each is (M,), but for the features."""

    features: Array  # (M, NODE_FEATURES) all that a node knows of itself, but its backlog
    capacity: Array  # what it computes in a slot at full speed
    buffer: Array  # the most that it can keep for the next slot
    is_car: Array
    energy_cost: Array  # the cost of the energy for a slot at full speed; 0 at a server
    drop_cost: Array  # the cost of dropping one task


class Links(NamedTuple):
    """Each is (E,), but for the features."""

    features: Array  # (E, LINK_FEATURES)
    sender: Array
    receiver: Array
    capacity: Array  # what it carries in a whole slot
    is_uplink: Array
    energy_cost: Array  # the cost of the energy for sending during a whole slot


class Graph(NamedTuple):
    nodes: Nodes
    links: Links

    def sum_sent(self, values: Array) -> Array:
        """Sum values on links, (E, ...), at their senders: (M, ...)."""
        return sum_by(values, self.links.sender, len(self.nodes.capacity))

    def sum_received(self, values: Array) -> Array:
        """Sum values on links, (E, ...), at their receivers: (M, ...)."""
        return sum_by(values, self.links.receiver, len(self.nodes.capacity))

    def most_work(self, backlog: Array) -> Array:
        """What each link carries at a `send` of 1, if nothing else limits it."""
        return library(backlog).minimum(self.links.capacity, rows(backlog, self.links.sender))

    def share_bands(self, asked: Array) -> tuple[Array, Array]:
        """The work that each link sends, (E,), and each node's `band_demand`, (M,).

        A server's uplinks share its radio band. Its demand is the airtime that they ask for, in
        slots, but at least 1. Each of them gets what it asked for, divided by that.
        """
        airtime = asked * (self.links.is_uplink / self.links.capacity)
        band_demand = self.sum_received(airtime).clip(min=1)
        return asked / rows(band_demand, self.links.receiver), band_demand


def make_nodes(
    constants: Constants, cpu_hz: np.ndarray, is_car: Any, is_busy: Any, slots_left: Any
) -> Nodes:
    """Nodes in the shape of `cpu_hz`, to which the other arrays broadcast."""
    cpu_hz = np.where(cpu_hz > 0, cpu_hz, 1e9)  # an empty seat has no work and no links
    capacity = cpu_hz * constants.slot_s / (constants.cycles_per_bit * constants.mean_task_bits)
    energy_cost = constants.energy_weight_s_per_j * constants.cpu_capacitance * cpu_hz**3 * is_car
    features = [
        1.0 - is_car,
        is_busy,
        np.log(2 * capacity).clip(-3, 4),
        np.log1p(energy_cost / capacity).clip(max=5) - 1,
        4 * constants.task_probability - 2,
        2 * constants.stop_probability**0.5,
        1 / np.maximum(slots_left, 1),
        np.exp(-np.asarray(slots_left) / 12),
    ]
    buffer = capacity * constants.buffer_s / constants.slot_s
    drop_cost = constants.drop_penalty_s / constants.slot_s
    others = np.broadcast_arrays(capacity, buffer, is_car, energy_cost, drop_cost)
    stacked = np.empty((*cpu_hz.shape, NODE_FEATURES), "f4")
    for column, feature in enumerate(features):
        stacked[..., column] = feature
    return Nodes(stacked, *np.array(others, "f4"))


def make_links(
    constants: Constants, nodes: Nodes, sender: np.ndarray, receiver: np.ndarray, rate_bps: Any
) -> Links:
    """Links between `nodes`, which are numbered as in a flattened array."""
    capacity = rate_bps * (constants.slot_s / constants.mean_task_bits)
    capacity, is_uplink = capacity.clip(min=1e-12).astype("f4"), 1 - nodes.is_car.take(receiver)
    relative_rate = capacity / nodes.capacity.take(sender)
    features = np.stack(
        [is_uplink, np.log(relative_rate).clip(-5, 5) / 2, relative_rate.clip(max=2)], 1
    )
    energy_cost = np.full_like(capacity, constants.energy_weight_s_per_j * constants.send_power_w)
    return Links(features, sender, receiver, capacity, is_uplink, energy_cost)


def make_graph(slots: Any, slots_left: Any) -> tuple[Graph, np.ndarray]:
    """One graph of a `QueueSlot`, or of all slots of an `Episode`.

    It also gives the index of each of the graph's links in the flattened `link_rate_bps`.
    """
    (cars, places), size = slots.link_target.shape[-2:], slots.cpu_hz.shape[-1]
    is_car, is_busy = np.arange(size) < cars, slots.arrived_bits > 0
    nodes = make_nodes(slots.constants, slots.cpu_hz, is_car, is_busy, slots_left)
    nodes = Nodes(nodes.features.reshape(-1, NODE_FEATURES), *(v.ravel() for v in nodes[1:]))
    live = np.flatnonzero(slots.link_rate_bps > 0)
    slot, sender = np.divmod(live // places, cars)
    ends = slot * size + sender, slot * size + slots.link_target.take(live)
    links = make_links(slots.constants, nodes, *ends, slots.link_rate_bps.take(live))
    return Graph(nodes, links), live


def join(graphs: Sequence[Graph]) -> Graph:
    """One graph that holds all of `graphs`, with no link between them."""
    nodes, links = (zip(*parts, strict=True) for parts in zip(*graphs, strict=True))
    joined = Links(*map(np.concatenate, links))
    firsts = np.cumsum([0, *(len(graph.nodes.capacity) for graph in graphs[:-1])])
    offsets = firsts.repeat([len(graph.links.sender) for graph in graphs])
    joined = joined._replace(sender=joined.sender + offsets, receiver=joined.receiver + offsets)
    return Graph(Nodes(*map(np.concatenate, nodes)), joined)
