"""The network that assigns subchannels.

It holds a probability for each option of each sender and revises them over a few rounds. A
round works out the rates under the expected interference, lets pairs that share a TV or an SV
talk, and has each pair name a price for more rate. Each option then sees what it would earn at
those prices and what its interference costs the others.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import pad, silu, softplus

from ..training.arrays import sum_by
from .graph import JointGraph

_PAIR_FEATURES, _OPTION_FEATURES = 5, 12
_ABSENT = -1e4  # the logit of a missing candidate; finite, so that p log p is too


def _sum_by(index: Tensor, values: Tensor) -> Tensor:
    """Row i is the sum of the rows of `values` whose index is i."""
    return sum_by(values, index, int(index.max()) + 1)


def _log_probabilities(graph: JointGraph, logits: Tensor) -> Tensor:
    """Silence, the last option, has the logit 0."""
    return pad(logits.masked_fill(~graph.exists, _ABSENT), (0, 1)).log_softmax(1)


class Round(nn.Module):
    """One revision of the pairs' states, (E, width), and the candidates' logits, (S, C)."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.embed, self.own = nn.Linear(_PAIR_FEATURES, width), nn.Linear(width, width)
        self.tv, self.sv = (nn.Linear(width, width, bias=False) for _ in range(2))
        self.update, self.price = nn.Linear(width, width), nn.Linear(width, 1)
        self.advice = nn.Linear(width, width)
        self.option = nn.Linear(_OPTION_FEATURES, width, bias=False)
        self.score = nn.Linear(width, 1)

    def forward(self, graph: JointGraph, states: Tensor, logits: Tensor) -> tuple[Tensor, Tensor]:
        chances = _log_probabilities(graph, logits)[:, :-1].exp()
        sending, pair, places = chances.sum(1), graph.pair.ravel(), graph.crosstalk.shape[2]
        on_air = sending.new_zeros(int(graph.row.max()) + 1, places)
        on_air = on_air.index_put((graph.row, graph.place), sending).index_select(0, graph.row)
        noise = 1 + (graph.crosstalk * on_air[:, None]).sum(2)
        sinr = graph.snr / noise
        nats = sinr.log1p()
        speeds = nats * graph.speed_per_nat

        expected = states.new_zeros(len(states)).index_add(0, pair, (chances * speeds).ravel())
        states = self._talk(graph, states, expected)
        prices = softplus(self.price(states))[:, 0].index_select(0, pair).view_as(logits)
        earnings = prices * speeds
        # How fast the earnings of the others fall as each TV's share of the time on air rises.
        losses = chances * prices * graph.speed_per_nat * sinr / (1 + sinr) / noise
        harm = _sum_by(graph.row, (losses[..., None] * graph.crosstalk).sum(1))
        harm = harm[graph.row, graph.place]

        per_candidate = [nats / 4, (sinr + 1e-3).log() / 5, noise.log() / 10, speeds.log1p() * 3]
        per_candidate += [(earnings * 10).log1p(), chances, (logits / 4).tanh()]
        per_sender = [sending, (harm * 10).log1p(), ((chances * earnings).sum(1) * 10).log1p()]
        per_sender += graph.kind.unbind(1)
        features = per_candidate + [values[:, None].expand_as(logits) for values in per_sender]
        advice = self.advice(states).index_select(0, pair)
        hidden = advice.addmm_(torch.stack(features).flatten(1).T, self.option.weight.T).relu_()
        return states, logits + 4 * self.score(hidden).view_as(logits)

    def _talk(self, graph: JointGraph, states: Tensor, link_speeds: Tensor) -> Tensor:
        """Each pair hears the other pairs of its TV and its SV, as loud as they are useful."""
        use = link_speeds / (link_speeds + graph.cpu_ratio)
        features = [use * 3, (use * graph.cpu_ratio).log1p() * 3, (link_speeds + 0.01).log() / 2]
        features += [graph.cpu_ratio.log(), graph.urgency * 3]
        states = states + self.embed(torch.stack(features, 1))
        said = states * use[:, None]
        from_tv = self.tv(_sum_by(graph.tv, said)).index_select(0, graph.tv)
        from_sv = self.sv(_sum_by(graph.sv, said)).index_select(0, graph.sv)
        return states + self.update(silu(self.own(states) + from_tv + from_sv))


class JointNetwork(nn.Module):
    """From a graph to the log-probabilities of each sender's options, (S, C + 1)."""

    def __init__(self, width: int, rounds: int) -> None:
        super().__init__()
        self.width = width
        self.rounds = nn.ModuleList(Round(width) for _ in range(rounds))

    def forward(self, graph: JointGraph) -> Tensor:
        states, logits = graph.snr.new_zeros(len(graph.tv), self.width), torch.zeros_like(graph.snr)
        for revise in self.rounds:
            states, logits = revise(graph, states, logits)
        return _log_probabilities(graph, logits)
