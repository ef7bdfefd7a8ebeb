"""The model-free network: message passing on the observation's own entries.

It holds no formula of the model, and reads none of the `constants`.
"""

from collections.abc import Mapping

import numpy as np

from ..training.arrays import Array, Shapes, Weights, library, rows
from .messages import Inputs, message_shapes, pass_messages

_NODE_FEATURES, _LINK_FEATURES = 9, 5


class Observed:
    """A batch of B observations as one graph, and the way back from its logits to actions.

    Attributes:
        inputs: The graph. Its nodes are each road's N seats, and then its servers.
        seats: (B·N,) the nodes that are seats. A seat holds one car, or is empty.
    """

    def __init__(self, observations: Mapping[str, np.ndarray]) -> None:
        (batch, seats), size = observations["task_mask"].shape, observations["backlog"].shape[1]
        places = observations["link_mask"].shape[1] // seats
        live = np.flatnonzero(observations["link_mask"] > 0)
        seat, place = np.divmod(live, places)
        target = np.rint(observations["link_target"].take(live) * size).astype(np.int64)
        self.seats = (np.arange(batch)[:, None] * size + np.arange(seats)).ravel()
        self.inputs = Inputs(
            _node_features(observations),
            _link_features(place == places - 1, observations["link_rate"].take(live)),
            self.seats[seat],
            seat // seats * size + target,
        )
        self._entries = np.append(np.arange(batch * seats) * (places + 1), live + seat + 1)
        self._shape = batch, seats * (places + 1)

    def actions(self, logits: np.ndarray) -> np.ndarray:
        """The actions whose fractions are sigmoid(logits), and 0 where a car has no link."""
        actions = np.full(self._shape, -1, "f4")
        actions.put(self._entries, np.tanh(logits / 2))
        return actions


def _node_features(observations: Mapping[str, np.ndarray]) -> np.ndarray:
    """A backlog is given at several scales, so that small and large ones can be told apart."""
    backlog, time_left = observations["backlog"], observations["time_left"]
    features = np.zeros((*backlog.shape, _NODE_FEATURES), "f4")
    seats = observations["task_mask"].shape[1]
    features[:, seats:, 0], features[:, :seats, 1] = 1, observations["task_mask"]
    backlogs = 4 * backlog - 1, (10 * backlog).clip(max=1.5), (6 * backlog).clip(max=3) - 1.5
    times = (1.5 - time_left).clip(min=0), 10**-time_left
    for column, values in enumerate([*backlogs, 2 * observations["cpu_speed"], *times, 1], 2):
        features[..., column] = values
    return features.reshape(-1, _NODE_FEATURES)


def _link_features(is_uplink: np.ndarray, rate: np.ndarray) -> np.ndarray:
    rates = 2 * rate - 1.5, (3 * rate).clip(max=2) - 1, 10 ** rate.clip(max=2) / 20
    return np.stack([is_uplink, *rates, np.ones_like(rate)], 1, dtype="f4")


def plain_shapes(width: int, rounds: int) -> Shapes:
    """The shapes of the weights that `mean_logits` takes."""
    messages = message_shapes(_NODE_FEATURES, _LINK_FEATURES, width, rounds)
    return messages | {"speed": (width,), "send": (width,)}


def mean_logits(weights: Weights, inputs: Inputs, seats: Array) -> Array:
    """The logits of each seat's speed and then of each link's send, (B·N + E,)."""
    nodes, links = pass_messages(weights, inputs)
    speeds, sends = rows(nodes @ weights["speed"], seats), links @ weights["send"]
    return library(nodes).concat([2 + 2 * speeds, 2 * sends - 1.5])
