"""Between joint slots and the entries that VFCJoint-v0 adds to VFC-v0's observation.

All U × V gains would grow with the square of the number of cars. Instead each TV lists its C
strongest receivers, and each receiver the H TVs that it hears best and the sum of the rest.
A gain appears as its signal-to-noise ratio, on the scale log10(1 + SNR) / 10.
"""

import math
from collections.abc import Mapping
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ...channel.gains import Gains
from ...errors import InputError
from ...forms.observations import RATE_UNIT_BPS, Layout
from ...kernels import inline_kernel, kernel, loop_kernel
from ...kernels.elementary import log
from ...links.rates import SILENT, Media, Medium
from ...road.loads import split_roles
from ...scenario import Scenario
from ..split.observations import slot_from_observation
from .ranking import entry_of, index_of, insert
from .slot import CANDIDATES, JointSlot

HEARD = 8
_MEDIA = ("vlc", "rf")
_DEFAULT_MEDIA = Media.of(Scenario())  # for the constants that no scenario changes
_SUBCHANNELS_UNIT = 64
_NEPERS_PER_LEVEL = 10 * math.log(10)
_TOP_LEVEL = 3.0  # 300 dB, which float32 gains can still hold


class MediumView(NamedTuple):
    """One medium's entries, unflattened. Those of empty seats and places are 0.

    VLC has one layer of gains for all its subchannels and R = 2 receivers per car, the rear
    and the front photodiode. RF has a layer per subchannel and R = 1.
    """

    bandwidth: np.ndarray  # (1,) log10(1 + effective bandwidth of a subchannel / 1 MHz) / 10
    subchannels: np.ndarray  # (1,) their number / 64
    candidate_mask: np.ndarray  # (N, layers, C) 1 for a candidate
    candidate_snr: np.ndarray  # (N, layers, C) falling
    candidate_target: np.ndarray  # (N, layers, C) the receiver: (R · seat + end) / (R · N)
    heard_snr: np.ndarray  # (N · R, layers, H) falling
    heard_source: np.ndarray  # (N · R, layers, H) the TV's seat / N
    rest_snr: np.ndarray  # (N · R, layers) the sum over all other TVs


class GainView(NamedTuple):
    """A batch of all the added entries. Here each array is flat, (B, size)."""

    vlc: MediumView
    rf: MediumView
    min_link_rate: np.ndarray

    @classmethod
    def of(cls, batch: Mapping[str, np.ndarray]) -> "GainView":
        vlc, rf = (MediumView._make(entries(batch)) for entries in _ENTRIES)
        return cls(vlc, rf, batch["min_link_rate"])


_ENTRIES = [itemgetter(*(f"{name}_{field}" for field in MediumView._fields)) for name in _MEDIA]


def _shapes(seats: int, layers: int, medium: Medium) -> list[tuple[int, ...]]:
    sending, hearing = (seats, layers, CANDIDATES), (seats * medium.receivers_per_sv, layers, HEARD)
    return [(1,), (1,), sending, sending, sending, hearing, hearing, hearing[:2]]


def _layers(name: str, medium: Medium) -> int:
    return 1 if name == "vlc" else medium.subchannels


@inline_kernel
def _level(ratio: float) -> float:
    nepers = ratio if ratio < 1e-8 else log(1 + ratio)
    return min(nepers * (1 / _NEPERS_PER_LEVEL), _TOP_LEVEL)


def _ratio(level: np.ndarray | float) -> np.ndarray:
    return np.expm1(level * _NEPERS_PER_LEVEL)


def _receiver_rows(svs: np.ndarray, medium: Medium) -> np.ndarray:
    return (svs[:, None] * medium.receivers_per_sv + np.arange(medium.receivers_per_sv)).ravel()


def gain_layout(seats: int, media: Media) -> Layout:
    """The size and bounds of each added entry."""
    layout = {"min_link_rate": (1, 0.0, _TOP_LEVEL)}
    for name, medium in zip(_MEDIA, media[:2], strict=True):
        shapes = _shapes(seats, _layers(name, medium), medium)
        for field, shape in zip(MediumView._fields, shapes, strict=True):
            high = _TOP_LEVEL if field.endswith(("_snr", "bandwidth")) else 1.0
            layout[f"{name}_{field}"] = math.prod(shape), 0.0, high
    return layout


@kernel
def write_gains(
    out: GainView,
    env: int,
    tvs: np.ndarray,
    svs: np.ndarray,
    gains: Gains,
    receivers: np.ndarray,
    media: Media,
) -> None:
    """Describe one slot's transposed gains, and its `JointSlot.receivers`, in a row of `out`."""
    out.min_link_rate[env, 0] = _level(media.min_link_rate_bps / RATE_UNIT_BPS)
    for index in range(2):
        view, medium = (out.vlc, media.vlc) if index == 0 else (out.rf, media.rf)
        for entry in view:
            for i in range(entry.shape[1]):
                entry[env, i] = 0
        view.bandwidth[env, 0] = _level(medium.bandwidth_hz / RATE_UNIT_BPS)
        view.subchannels[env, 0] = medium.subchannels / _SUBCHANNELS_UNIT
        own = receivers[index * media.vlc.subchannels :]
        _write_candidates(view, env, tvs, svs, gains[index], own, medium)
        _write_heard(view, env, tvs, svs, gains[index], medium)


@inline_kernel
def _row(receiver: int, svs: np.ndarray, medium: Medium) -> int:
    """A receiver's index among those of all seats."""
    is_paired = medium.receivers_per_sv - 1
    return (svs[receiver >> is_paired] << is_paired) + (receiver & is_paired)


@kernel
def _write_candidates(
    view: MediumView,
    env: int,
    tvs: np.ndarray,
    svs: np.ndarray,
    gains: np.ndarray,
    receivers: np.ndarray,
    medium: Medium,
) -> None:
    layers = gains.shape[2]
    rows, snr = view.rest_snr.shape[1] // layers, view.candidate_snr[env]
    for u in range(len(tvs)):
        first = tvs[u] * layers * CANDIDATES
        for layer in range(layers):
            for rank in range(CANDIDATES):
                i, receiver = (
                    np.uint64(first + layer * CANDIDATES + rank),
                    receivers[layer, u, rank],
                )
                if receiver != SILENT:
                    view.candidate_mask[env, i], snr[i] = 1, gains[u, receiver, layer]
                    view.candidate_target[env, i] = _row(receiver, svs, medium) / rows
        _to_levels(snr[first : first + layers * CANDIDATES], medium)


@kernel
def _write_heard(
    view: MediumView, env: int, tvs: np.ndarray, svs: np.ndarray, gains: np.ndarray, medium: Medium
) -> None:
    _, receivers, layers = gains.shape
    ranking, entries = (
        np.zeros((HEARD, receivers * layers), np.float64),
        np.empty(receivers * layers, np.float64),
    )
    rest, seats = (
        np.zeros(len(entries), np.float64),
        view.candidate_mask.shape[1] // (layers * CANDIDATES),
    )
    for u in range(len(tvs)):
        flat_gains = gains[u].flat
        for i in range(len(entries)):
            entries[i] = entry_of(flat_gains[i], tvs[u])
        insert(ranking[: u + 1], entries)
        for i in range(len(entries)):
            rest[i] += np.float32(entries[i])
    snr = view.heard_snr[env]
    for receiver in range(receivers):
        first = _row(receiver, svs, medium) * layers
        for layer in range(layers):
            view.rest_snr[env, first + layer] = rest[receiver * layers + layer]
            for rank in range(HEARD):
                at = np.uint64((first + layer) * HEARD + rank)
                entry = ranking[rank, np.uint64(receiver * layers + layer)]
                snr[at], view.heard_source[env, at] = entry, max(0, index_of(entry)) / seats
        _to_levels(snr[first * HEARD : (first + layers) * HEARD], medium)
    _to_levels(view.rest_snr[env], medium)


@loop_kernel
def _to_levels(gains: np.ndarray, medium: Medium) -> None:
    for i in range(len(gains)):
        gains[i] = _level(gains[i] * (1 / medium.noise_gain))


def joint_slot_from_observation(
    observation: Mapping[str, np.ndarray], worst_case: bool = False
) -> JointSlot:
    """The joint slot that one observation describes.

    The TVs that a receiver does not list share its rest evenly. With `worst_case` the rest
    never falls silent, so no rate is overestimated. Both are exact, to float32 accuracy,
    under the paper's rule and wherever there are at most H TVs.
    """
    slot = slot_from_observation(observation)
    if "min_link_rate" not in observation:
        raise InputError('This observation has no gains; make the environment "VFCJoint-v0".')
    media, gains, candidates = [], [], []
    for name, default in zip(_MEDIA, _DEFAULT_MEDIA[:2], strict=True):
        try:
            medium, view = _read_view(observation, name, default, len(slot.loads))
            snr, targets = _read_gains(view, medium, slot.loads, worst_case)
        except (KeyError, IndexError, ValueError):
            raise InputError(
                f"The observation's {name}_ entries do not fit together; "
                "pass it as the environment gave it, unnormalised."
            ) from None
        media.append(medium)
        gains.append(snr)
        candidates.append(targets)
    least_bps = RATE_UNIT_BPS * float(_ratio(float(observation["min_link_rate"][0])))
    both = Media(media[0], media[1], least_bps)
    return JointSlot(slot.loads, Gains(*gains), both, slot.deadline_s, tuple(candidates))


def _read_view(
    observation: Mapping[str, np.ndarray], name: str, default: Medium, seats: int
) -> tuple[Medium, MediumView]:
    flat = MediumView(*[np.asarray(observation[f"{name}_{f}"], float) for f in MediumView._fields])
    medium = default._replace(
        bandwidth_hz=RATE_UNIT_BPS * float(_ratio(flat.bandwidth[0])),
        noise_gain=1.0,
        subchannels=round(flat.subchannels[0] * _SUBCHANNELS_UNIT),
    )
    if medium.subchannels < 1 or not all(0 <= v.min() <= v.max() <= _TOP_LEVEL for v in flat):
        raise ValueError
    shapes = _shapes(seats, _layers(name, medium), medium)
    return medium, MediumView(*[v.reshape(shape) for v, shape in zip(flat, shapes, strict=True)])


def _read_gains(
    view: MediumView, medium: Medium, loads: np.ndarray, worst_case: bool
) -> tuple[np.ndarray, np.ndarray]:
    """One medium's SNRs, (layers, receivers, U), and candidates, (layers, U, C)."""
    tvs, svs = split_roles(loads)
    rows, layers = _receiver_rows(svs, medium), view.rest_snr.shape[1]
    snr = np.zeros((layers, len(rows), len(tvs)))
    receiver, layer, rank = np.nonzero(view.heard_snr[rows])
    place = rows[receiver], layer, rank
    u = _positions(view.heard_source[place], tvs, len(loads))
    snr[layer, receiver, u] = _ratio(view.heard_snr[place])
    is_heard = snr > 0

    targets = np.full((layers, len(tvs), CANDIDATES), SILENT)
    u, layer, rank = np.nonzero(view.candidate_mask[tvs])
    place = tvs[u], layer, rank
    receiver = _positions(view.candidate_target[place], rows, len(view.rest_snr))
    targets[layer, u, rank] = receiver
    snr[layer, receiver, u] = _ratio(view.candidate_snr[place])

    rest = _ratio(view.rest_snr[rows].T) - snr.sum(-1, where=~is_heard)
    rest, is_unlisted = np.maximum(rest, 0)[..., None], snr == 0
    if worst_case:
        snr /= 1 + rest
    else:
        snr += is_unlisted * (rest / np.maximum(1, is_unlisted.sum(-1, keepdims=True)))
    return snr.astype(np.float32), targets


def _positions(fractions: np.ndarray, members: np.ndarray, size: int) -> np.ndarray:
    """Where in the sorted `members` each index is, given as a fraction of `size`."""
    indices = np.rint(fractions * size)
    positions = np.searchsorted(members, indices)
    if (members[positions] != indices).any():  # kernels do not check indices
        raise ValueError
    return positions
