"""A batch of joint slots as one graph of senders, pairs, TVs and SVs.

A sender is one subchannel of one TV, with at least one candidate. Rates and CPUs are measured
against the TV's own CPU, so the network sees ratios and no units.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vfc_gym.envs.joint.slot import SILENCE
from vfc_gym.links.rates import SILENT

from ..split.graph import Links
from ..training.arrays import Array
from .layout import Layout

_TOP_SNR = 1e15  # keeps float32 gradients finite


class JointGraph(NamedTuple):
    """S senders, E pairs, and rows of U places, where U is the most TVs of any slot."""

    exists: Array  # (S, C) whether the candidate does
    snr: Array  # (S, C) times the medium's SINR factor
    crosstalk: Array  # (S, C, U) the SNR of each other TV at the candidate
    speed_per_nat: Array  # (S, 1) rate / log(1 + SINR), over the TV's local bit rate
    kind: Array  # (S, 2) 1 for VLC; and for VLC the subchannel's position in (-1, 1)
    pair: Array  # (S, C) the pair that each candidate would feed
    row: Array  # (S,) the slot's subchannel
    place: Array  # (S,) the TV within its slot
    cpu_ratio: Array  # (E,) the SV's CPU speed over the TV's
    urgency: Array  # (E,) log of the TV's local time over the mean of its slot
    pairs: Links
    num_rows: int


def has_senders(layout: Layout) -> np.ndarray:
    """Which subchannels of which TVs are senders, (K, U). The graph lists them in this order."""
    return layout.options["link"][..., 0] != SILENT


def make_graph(layouts: Sequence[Layout]) -> JointGraph:
    """The graph of slots that each have at least one pair."""
    places, parts = max(len(layout.local_s) for layout in layouts), []
    firsts = dict.fromkeys(("pair", "row", "tv", "sv"), 0)
    for layout in layouts:
        part = _arrays(layout, places)
        parts.append(part | {name: part[name] + first for name, first in firsts.items()})
        counts = len(layout.pairs), *layout.options.shape[:2], len(layout.sv_starts)
        firsts = {name: firsts[name] + count for name, count in zip(firsts, counts, strict=True)}
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    typed = {n: a.astype("f4", copy=False) if a.dtype.kind == "f" else a for n, a in joined.items()}
    pairs = Links(typed.pop("tv"), typed.pop("sv"), firsts["tv"], firsts["sv"])
    return JointGraph(**typed, pairs=pairs, num_rows=firsts["row"])


def to_choices(layouts: Sequence[Layout], options: np.ndarray) -> list[np.ndarray]:
    """Each slot's assignment, (K, U), from one option per sender of their graph, (S,)."""
    assignments, left = [], options
    for layout in layouts:
        senders = has_senders(layout)
        choices = np.full(senders.shape, SILENCE)
        choices[senders], left = np.split(left, [senders.sum()])
        assignments.append(choices)
    return assignments


def _arrays(layout: Layout, places: int) -> dict[str, np.ndarray]:
    (vlc, rf, _), pairs, local_s = layout.media, layout.pairs, layout.local_s
    k, u = np.nonzero(has_senders(layout))
    options, senders, is_vlc = (
        layout.options[k, u, :SILENCE],
        np.arange(len(k)),
        k < vlc.subchannels,
    )
    exists = options["link"] != SILENT
    bandwidth_hz, sinr_factor, noise_gain = np.where(is_vlc[:, None], vlc[:3], rf[:3]).T

    crosstalk = np.zeros((len(k), SILENCE, places), np.float32)
    snrs = layout.gains[options["receiver"]] / noise_gain.astype("f4")[:, None, None]
    np.minimum(snrs, _TOP_SNR, out=crosstalk[..., : len(local_s)])
    snr = crosstalk[senders, :, u] * exists * sinr_factor[:, None]
    crosstalk[senders, :, u] = 0

    local_bps = pairs["task_bits"][options["link"][:, 0]] / local_s[u]
    # VLC subchannels are all alike; only their position lets a network treat them differently.
    position = (2 * k + 1) / vlc.subchannels - 1
    return {
        "exists": exists,
        "snr": snr,
        "crosstalk": crosstalk,
        "speed_per_nat": (bandwidth_hz / math.log(2) / local_bps)[:, None],
        "kind": np.stack([is_vlc, is_vlc * position], 1),
        "pair": np.maximum(options["link"], 0, dtype=np.int64),
        "row": k,
        "place": u,
        "tv": pairs["tv"],
        "sv": pairs["sv"],
        "cpu_ratio": local_s[pairs["tv"]] / pairs["compute_s"],
        "urgency": np.log(local_s / local_s.mean())[pairs["tv"]],
    }
