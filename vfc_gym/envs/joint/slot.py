"""`JointSlot`: a slot whose subchannels are still to be assigned.

The K subchannels are numbered VLC first. An assignment is an integer array `choices`, (K, U):
the rank of the candidate receiver that gets each TV's subchannel, or `SILENCE`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...channel.gains import Gains
from ...errors import InputError
from ...links.places import PLACE, fill_places
from ...links.rates import SILENT, Media, Medium, pair_rates_bps
from ...road.loads import split_roles
from ..split.slot import Slot

CANDIDATES = 4
SILENCE = CANDIDATES
OPTIONS = CANDIDATES + 1


def strongest(gains: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices and values of the `count` largest gains on the last axis, largest first.

    Ties go to the lower index. Where positive gains run out, the index is `SILENT`.
    """
    if (missing := count - gains.shape[-1]) > 0:
        gains = np.concatenate([gains, np.zeros((*gains.shape[:-1], missing), gains.dtype)], -1)
    order = np.argsort(-gains, axis=-1, kind="stable")[..., :count]
    values = np.take_along_axis(gains, order, -1)
    return np.where(values > 0, order, SILENT), values


@dataclass(frozen=True, eq=False, repr=False)
class JointSlot:
    """One slot's tasks, CPUs and gains. Get one from `env.unwrapped.joint_slot`.

    Attributes:
        candidates: Per medium, the strongest receivers of each TV, (layers, U, C), as
            indices into that medium's gains; `SILENT` where there are fewer than C.
    """

    loads: np.ndarray
    gains: Gains
    media: Media
    deadline_s: float
    candidates: tuple[np.ndarray, ...]

    @classmethod
    def of(cls, loads: np.ndarray, gains: Gains, media: Media, deadline_s: float) -> "JointSlot":
        candidates = tuple(strongest(layers.swapaxes(1, 2), CANDIDATES)[0] for layers in gains)
        return cls(loads, gains, media, deadline_s, candidates)

    @cached_property
    def roles(self) -> tuple[np.ndarray, np.ndarray]:
        """The seats of the TVs, (U,), and of the SVs, (V,)."""
        return split_roles(self.loads)

    @property
    def subchannels(self) -> int:
        """K."""
        return self.media.vlc.subchannels + self.media.rf.subchannels

    @cached_property
    def receivers(self) -> np.ndarray:
        """The receiver behind each option, (K, U, C + 1): a photodiode, an SV or `SILENT`."""
        receivers = np.full((self.subchannels, len(self.roles[0]), OPTIONS), SILENT, np.int32)
        split = self.media.vlc.subchannels
        receivers[:split, :, :SILENCE], receivers[split:, :, :SILENCE] = self.candidates
        return receivers

    @cached_property
    def option_svs(self) -> np.ndarray:
        """The SV behind each option, (K, U, C + 1), or `SILENT`."""
        svs = self.receivers.copy()
        svs[: self.media.vlc.subchannels] //= self.media.vlc.receivers_per_sv
        return svs

    @property
    def strongest_choices(self) -> np.ndarray:
        """The paper's rule: every subchannel goes to its first candidate."""
        return np.where(self.receivers[..., 0] == SILENT, SILENCE, 0)

    def checked_choices(self, choices: ArrayLike) -> np.ndarray:
        """`choices` as an array, or an error that says what an assignment looks like."""
        array, shape = np.asarray(choices), self.receivers.shape[:2]
        if array.shape != shape or array.dtype.kind not in "iu":
            raise InputError(
                f"choices must be integers of shape {shape} here, one per subchannel and task "
                f"vehicle, not {array.dtype} of shape {array.shape}."
            )
        if ((array < 0) | (array > SILENCE)).any():
            raise InputError(f"choices must lie in 0 to {SILENCE}, where {SILENCE} is silence.")
        return np.where(chosen(self.receivers, array) == SILENT, SILENCE, array)

    def assign(self, choices: ArrayLike) -> Slot:
        """The slot that an assignment leaves. To choose a missing candidate is to stay silent."""
        targets = chosen(self.receivers, self.checked_choices(choices))
        vlc, rf, min_link_rate_bps = self.media
        vlc_rates_bps = _rates_bps(self.gains.vlc, targets[: vlc.subchannels], vlc)
        rf_rates_bps = _rates_bps(self.gains.rf, targets[vlc.subchannels :], rf)
        places = np.empty((len(self.loads), self.subchannels), PLACE)
        fill_places(places, *self.roles, vlc_rates_bps, rf_rates_bps, min_link_rate_bps)
        return Slot(self.loads, places, self.deadline_s)

    def __repr__(self) -> str:
        tvs, svs = self.roles
        return f"<JointSlot: {len(tvs)} TVs, {len(svs)} SVs, {self.subchannels} subchannels>"


def chosen(per_option: np.ndarray, choices: np.ndarray) -> np.ndarray:
    """The entries of a (K, U, C + 1) table that `choices` picks, (K, U)."""
    return np.take_along_axis(per_option, choices[..., None], -1)[..., 0]


def _rates_bps(gains: np.ndarray, targets: np.ndarray, medium: Medium) -> np.ndarray:
    if len(gains) == 1 and (targets == targets[0]).all():
        targets = targets[:1]  # one product, as in VFC-v0, and not a sum that rounds otherwise
    return pair_rates_bps(gains, np.ascontiguousarray(targets), medium)
