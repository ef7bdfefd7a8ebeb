"""Between joint slots and the entries that VFCJoint-v0 adds to VFC-v0's observation.

All U × V gains would grow with the square of the number of cars. Instead each TV lists its C
strongest receivers, and each receiver the H TVs that it hears best and the sum of the rest.
A gain appears as its signal-to-noise ratio, on the scale log10(1 + SNR) / 10.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ...channel.gains import Gains
from ...errors import InputError
from ...forms.observations import RATE_UNIT_BPS
from ...links.rates import SILENT, Media, Medium
from ...road.loads import split_roles
from ...scenario import Scenario
from ..split.observations import slot_from_observation
from .slot import CANDIDATES, JointSlot, strongest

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


def _shapes(seats: int, layers: int, medium: Medium) -> list[tuple[int, ...]]:
    sending, hearing = (seats, layers, CANDIDATES), (seats * medium.receivers_per_sv, layers, HEARD)
    return [(1,), (1,), sending, sending, sending, hearing, hearing, hearing[:2]]


def _layers(name: str, medium: Medium) -> int:
    return 1 if name == "vlc" else medium.subchannels


def _level(ratio: np.ndarray | float) -> np.ndarray:
    return np.minimum(np.log1p(ratio) / _NEPERS_PER_LEVEL, _TOP_LEVEL)


def _ratio(level: np.ndarray | float) -> np.ndarray:
    return np.expm1(level * _NEPERS_PER_LEVEL)


def _receiver_rows(svs: np.ndarray, medium: Medium) -> np.ndarray:
    return (svs[:, None] * medium.receivers_per_sv + np.arange(medium.receivers_per_sv)).ravel()


def gain_boxes(seats: int, media: Media) -> dict[str, spaces.Space]:
    """The spaces of the added entries. They are flat, as Stable-Baselines3 wants them."""
    boxes: dict[str, spaces.Space] = {"min_link_rate": spaces.Box(0, _TOP_LEVEL, (1,), np.float32)}
    for name, medium in zip(_MEDIA, media[:2], strict=True):
        shapes = _shapes(seats, _layers(name, medium), medium)
        for field, shape in zip(MediumView._fields, shapes, strict=True):
            high = _TOP_LEVEL if field.endswith(("_snr", "bandwidth")) else 1.0
            boxes[f"{name}_{field}"] = spaces.Box(0, high, (math.prod(shape),), np.float32)
    return boxes


def observe_gains(joint: JointSlot) -> dict[str, np.ndarray]:
    """The added entries that describe `joint`."""
    least_level = _level(joint.media.min_link_rate_bps / RATE_UNIT_BPS)
    entries = {"min_link_rate": np.array([least_level], np.float32)}
    for index, name in enumerate(_MEDIA):
        view = _view(joint, joint.media[:2][index], joint.gains[index], joint.candidates[index])
        entries |= {f"{name}_{field}": values.ravel() for field, values in view._asdict().items()}
    return entries


def _view(joint: JointSlot, medium: Medium, gains: np.ndarray, targets: np.ndarray) -> MediumView:
    seats, (tvs, svs) = len(joint.loads), joint.roles
    view = MediumView(*[np.zeros(shape, "f4") for shape in _shapes(seats, len(gains), medium)])
    view.bandwidth[0] = _level(medium.bandwidth_hz / RATE_UNIT_BPS)
    view.subchannels[0] = medium.subchannels / _SUBCHANNELS_UNIT
    rows, snr = _receiver_rows(svs, medium), gains.astype(float) / medium.noise_gain

    layer, u, rank = np.nonzero(targets != SILENT)
    place, receiver = (tvs[u], layer, rank), targets[layer, u, rank]
    view.candidate_mask[place] = 1
    view.candidate_snr[place] = _level(snr[layer, receiver, u])
    view.candidate_target[place] = rows[receiver] / len(view.rest_snr)

    sources, heard = strongest(snr, HEARD)
    layer, receiver, rank = np.nonzero(sources != SILENT)
    place, u = (rows[receiver], layer, rank), sources[layer, receiver, rank]
    view.heard_snr[place] = _level(heard[layer, receiver, rank])
    view.heard_source[place] = tvs[u] / seats
    snr[layer, receiver, u] = 0
    view.rest_snr[rows] = _level(snr.sum(-1)).T
    return view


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
