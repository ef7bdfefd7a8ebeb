"""The graph network: links talk through their task vehicle and their service vehicle."""

import torch
from torch import Tensor, nn

from ..training.arrays import Array, library, rows, silu
from .delays import CPU, cpu_shares
from .graph import LINK_FEATURES, OWN_FEATURES, RAW_FEATURES, RAW_OWN_FEATURES, Links

# Keep weights where a float32 action entry still resolves them.
_LEAST_SHARE, _LEAST_LOGIT = 1e-4, -12.0


def squash(logits: Array) -> Array:
    """The action entry whose weight is sigmoid(logit)."""
    return library(logits).tanh(logits / 2)


def unsquash(entries: Tensor) -> Tensor:
    """The inverse of `squash`."""
    return 2 * torch.atanh(entries.clamp(-1 + 1e-7, 1 - 1e-7))


class MessageRound(nn.Module):
    """Each link hears the sum of its TV's links and the sum of its SV's links."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.own, self.update = nn.Linear(width, width), nn.Linear(width, width)
        self.tv, self.sv = (nn.Linear(width, width, bias=False) for _ in range(2))
        with torch.no_grad():  # sums over a few links would otherwise grow with every round
            self.tv.weight /= 3
            self.sv.weight /= 3

    def forward(self, graph: Links, states: Array) -> Array:
        from_tv = rows(self.tv(graph.per_tv(states)), graph.tv)
        from_sv = rows(self.sv(graph.per_sv(states)), graph.sv)
        return states + self.update(silu(self.own(states) + from_tv + from_sv))


class LinkEncoder(nn.Module):
    """From features, (E, inputs), to states that know their neighbourhood, (E, width)."""

    def __init__(self, inputs: int, width: int, rounds: int) -> None:
        super().__init__()
        self.embed = nn.Linear(inputs, width)
        self.rounds = nn.ModuleList(MessageRound(width) for _ in range(rounds))

    def forward(self, graph: Links, features: Array) -> Array:
        states = silu(self.embed(features))
        for message_round in self.rounds:
            states = message_round(graph, states)
        return states


class PartitionHead(nn.Module):
    """From a link's own features and its CPU share to one number."""

    def __init__(self, own_features: int, width: int) -> None:
        super().__init__()
        self.embed, self.hidden = nn.Linear(own_features + 2, width), nn.Linear(width, width)
        self.out = nn.Linear(width, 1)

    def forward(self, inputs: Array) -> Array:
        return self.out(silu(self.hidden(silu(self.embed(inputs)))))


class GraphNetwork(nn.Module):
    """Decides the CPU weights and then, if `full`, the partition weights given those.

    The order matters: a task waits for its slowest branch, so a partition that does not
    follow the CPU shares turns any noise in them into delay. A `raw` network takes a `RawGraph`.
    """

    def __init__(self, full: bool, width: int, rounds: int, raw: bool = False) -> None:
        super().__init__()
        self.full, self.raw = full, raw
        self._own_features = RAW_OWN_FEATURES if raw else OWN_FEATURES
        self.encoder = LinkEncoder(RAW_FEATURES if raw else LINK_FEATURES, width, rounds)
        self.cpu_head = nn.Linear(width, 1)
        if full:
            self.partition_head = PartitionHead(self._own_features, width)

    def cpu_logits(self, graph: Links) -> Array:
        """(E,): the links of an SV bid against each other."""
        bids = self.cpu_head(self.encoder(graph, graph.features))[:, 0]
        xp = library(bids)
        # Centred first: a common offset could saturate the tanh, and freeze the shares as equal.
        bids = bids - graph.sv_total(bids) / graph.sv_total(xp.ones_like(bids))
        bids = xp.exp(15 * xp.tanh(bids / 5))
        return xp.log(bids / graph.sv_total(bids) + _LEAST_SHARE)

    def partition_logits(self, graph: Links, cpu_entries: Array) -> Array:
        """(E,): the CPU share that a link really gets, times a learned factor."""
        shares = cpu_shares(graph, cpu_entries).clip(min=1e-8)[:, None]
        xp = library(shares)
        log_shares = xp.log(shares)
        inputs = xp.concat([graph.features[:, : self._own_features], shares, log_shares / 3], 1)
        return (log_shares + 3 * self.partition_head(inputs))[:, 0].clip(min=_LEAST_LOGIT)

    def means_given(self, graph: Links, entries: Tensor) -> Tensor:
        """The mean logits, (E, heads), of the distribution that `entries` were drawn from."""
        logits = [self.cpu_logits(graph)]
        if self.full:
            logits.append(self.partition_logits(graph, entries[:, CPU]))
        return torch.stack(logits, 1)

    def complete(self, graph: Links, cpu_entries: Array, noise: Array | float = 0) -> Array:
        """All entries, (E, heads), that follow from the CPU entries."""
        if not self.full:
            return cpu_entries[:, None]
        partition_entries = squash(self.partition_logits(graph, cpu_entries) + noise)
        return library(cpu_entries).stack([cpu_entries, partition_entries], 1)

    def forward(self, graph: Links, noise: Array | None = None) -> Array:
        """Action entries, (E, heads), with `noise` of that shape added to their logits."""
        if noise is None:
            return self.complete(graph, squash(self.cpu_logits(graph)))
        return self.complete(graph, squash(self.cpu_logits(graph) + noise[:, CPU]), noise[:, -1])
