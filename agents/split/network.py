"""The graph network: links talk through their task vehicle and their service vehicle.

It decides the CPU weights, and then the partition weights given those. The order matters: a task
waits for its slowest branch, so a partition that does not follow the CPU shares turns any noise in
them into delay.
"""

from ..training.arrays import Array, Layer, Layers, Weights, library, linear, rows, silu
from .graph import LINK_FEATURES, OWN_FEATURES, RAW_FEATURES, RAW_OWN_FEATURES, Links

CPU, PARTITION = 0, 1  # the columns of a link's action entries
# Keep weights where a float32 action entry still resolves them.
_LEAST_SHARE, _LEAST_LOGIT = 1e-4, -12.0


def encoder_layers(inputs: int, width: int, rounds: int) -> Layers:
    """Those that `encode` runs."""
    # Sums over a few links would grow with every round, unless their weights start smaller.
    square, summed = Layer(width, width), Layer(width, width, bias=False, shrink=3)
    each = {"own": square, "update": square, "tv": summed, "sv": summed}
    talk = {f"encoder.rounds.{n}.{name}": each[name] for n in range(rounds) for name in each}
    return {"encoder.embed": Layer(inputs, width)} | talk


def network_layers(full: bool, width: int, rounds: int, raw: bool = False) -> Layers:
    """Those that `decide` runs. See `is_full` and `is_raw`."""
    inputs, own = (RAW_FEATURES, RAW_OWN_FEATURES) if raw else (LINK_FEATURES, OWN_FEATURES)
    layers = encoder_layers(inputs, width, rounds) | {"cpu_head": Layer(width, 1)}
    if full:
        layers["partition_head.embed"] = Layer(own + 2, width)
        layers["partition_head.hidden"] = Layer(width, width)
        layers["partition_head.out"] = Layer(width, 1)
    return layers


def is_full(weights: Weights) -> bool:
    """Whether the network decides the partition too."""
    return "partition_head.out.weight" in weights


def is_raw(weights: Weights) -> bool:
    """Whether the network takes a `raw_graph`."""
    return weights["encoder.embed.weight"].shape[1] == RAW_FEATURES


def talk(weights: Weights, name: str, graph: Links, states: Array, said: Array) -> Array:
    """A round of message passing: each link hears the sums of what its TV's and SV's links said."""
    from_tv = rows(linear(weights, f"{name}.tv", graph.per_tv(said)), graph.tv)
    from_sv = rows(linear(weights, f"{name}.sv", graph.per_sv(said)), graph.sv)
    heard = silu(linear(weights, f"{name}.own", states) + from_tv + from_sv)
    return states + linear(weights, f"{name}.update", heard)


def encode(weights: Weights, graph: Links, features: Array) -> Array:
    """From features, (E, inputs), to states that know their neighbourhood, (E, width)."""
    states = silu(linear(weights, "encoder.embed", features))
    for n in range(sum(name.endswith(".own.weight") for name in weights)):
        states = talk(weights, f"encoder.rounds.{n}", graph, states, states)
    return states


def squash(logits: Array) -> Array:
    """The action entry whose weight is sigmoid(logit)."""
    return library(logits).tanh(logits / 2)


def cpu_shares(graph: Links, cpu_entries: Array) -> Array:
    """Each link's share of its SV's CPU, (E,)."""
    weights = cpu_entries + 1
    return weights / graph.sv_total(weights).clip(min=1e-12)


def cpu_logits(weights: Weights, graph: Links) -> Array:
    """(E,): the links of an SV bid against each other."""
    bids = linear(weights, "cpu_head", encode(weights, graph, graph.features))[:, 0]
    xp = library(bids)
    # Centred first: a common offset could saturate the tanh, and freeze the shares as equal.
    bids = bids - graph.sv_total(bids) / graph.sv_total(xp.ones_like(bids))
    bids = xp.exp(15 * xp.tanh(bids / 5))
    return xp.log(bids / graph.sv_total(bids) + _LEAST_SHARE)


def partition_logits(weights: Weights, graph: Links, cpu_entries: Array) -> Array:
    """(E,): the CPU share that a link really gets, times a factor learned from its own features."""
    shares = cpu_shares(graph, cpu_entries).clip(min=1e-8)[:, None]
    xp, own = library(shares), RAW_OWN_FEATURES if is_raw(weights) else OWN_FEATURES
    log_shares = xp.log(shares)
    values = xp.concat([graph.features[:, :own], shares, log_shares / 3], 1)
    for name in ("partition_head.embed", "partition_head.hidden"):
        values = silu(linear(weights, name, values))
    logits = log_shares + 3 * linear(weights, "partition_head.out", values)
    return logits[:, 0].clip(min=_LEAST_LOGIT)


def complete(weights: Weights, graph: Links, cpu_entries: Array, noise: Array = 0) -> Array:
    """All entries, (E, heads), that follow from the CPU entries."""
    if not is_full(weights):
        return cpu_entries[:, None]
    partition_entries = squash(partition_logits(weights, graph, cpu_entries) + noise)
    return library(cpu_entries).stack([cpu_entries, partition_entries], 1)


def decide(weights: Weights, graph: Links, noise: Array = None) -> Array:
    """Action entries, (E, heads), with `noise` of that shape added to their logits."""
    on_cpu, on_partition = (0, 0) if noise is None else (noise[:, CPU], noise[:, -1])
    return complete(weights, graph, squash(cpu_logits(weights, graph) + on_cpu), on_partition)
