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
from ...kernels import Records, kernel, loop_kernel
from ...links.places import PLACE, connect
from ...links.rates import SILENT, Media, assigned_reception
from ...road.loads import split_roles
from ..split.slot import Slot
from .ranking import entry_of, index_of, insert

CANDIDATES = 4
SILENCE = CANDIDATES
OPTIONS = CANDIDATES + 1


@loop_kernel
def _write_entries(entries: np.ndarray, gains: np.ndarray, receiver: int) -> None:
    num_tvs, _, layers = gains.shape
    for u in range(num_tvs):
        row = entries[u * layers :]
        for layer in range(layers):
            row[layer] = entry_of(gains[u, np.uint64(receiver), layer], receiver)


@kernel
def write_receivers(receivers: np.ndarray, gains: np.ndarray) -> None:
    """Fill one medium's part of `JointSlot.receivers` from its transposed gains."""
    num_tvs, _, layers = gains.shape
    ranking, entries = (
        np.zeros((CANDIDATES, num_tvs * layers), np.float64),
        np.empty(num_tvs * layers, np.float64),
    )
    for receiver in range(gains.shape[1]):
        _write_entries(entries, gains, receiver)
        insert(ranking, entries)
    for k in range(len(receivers)):
        for u in range(num_tvs):
            for rank in range(CANDIDATES):
                receivers[k, u, rank] = index_of(ranking[rank, u * layers + min(k, layers - 1)])
            receivers[k, u, SILENCE] = SILENT


@kernel
def assign(
    places: Records,
    tvs: np.ndarray,
    svs: np.ndarray,
    gains: Gains,
    receivers: np.ndarray,
    choices: np.ndarray,
    media: Media,
) -> np.ndarray:
    """Fill `places`, (N, K), with the links that `choices` make of the transposed `gains`.

    Return the SV that each subchannel feeds, (U, K). Those of a medium that is off feed none.
    """
    split, fed = media.vlc.subchannels, np.empty((len(tvs), len(choices)), np.int32)
    vlc_targets = np.empty((len(tvs), split), np.int32)
    rf_targets = np.empty((len(tvs), media.rf.subchannels), np.int32)
    for u in range(len(tvs)):
        for k in range(split):
            vlc_targets[u, k] = photodiode = receivers[k, u, choices[k, u]]
            fed[u, k] = photodiode // 2 if media.vlc.bandwidth_hz else SILENT
        for k in range(split, len(choices)):
            rf_targets[u, k - split] = sv = receivers[k, u, choices[k, u]]
            fed[u, k] = sv if media.rf.bandwidth_hz else SILENT
    vlc, rf = assigned_reception(gains.vlc, vlc_targets), assigned_reception(gains.rf, rf_targets)
    connect(places, tvs, svs, vlc, rf, media)
    return fed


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
    def of(
        cls, loads: np.ndarray, gains: Gains, media: Media, deadline_s: float, receivers: np.ndarray
    ) -> "JointSlot":
        """From a table whose first U columns are the slot's `receivers`."""
        table = receivers[:, : gains.rf.shape[2], :SILENCE].astype(np.int64)
        return cls(loads, gains, media, deadline_s, (table[:1], table[media.vlc.subchannels :]))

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
        return self.assign_checked(self.checked_choices(choices))[0]

    def assign_checked(self, choices: np.ndarray) -> tuple[Slot, np.ndarray]:
        """That slot, and the SV that each subchannel feeds, (U, K)."""
        places = np.empty((len(self.loads), self.subchannels), PLACE)
        gains = Gains(*(np.ascontiguousarray(medium.T) for medium in self.gains))
        choices = np.ascontiguousarray(choices, np.int64)
        fed = assign(places, *self.roles, gains, self.receivers, choices, self.media)
        return Slot(self.loads, places, self.deadline_s), fed

    def __repr__(self) -> str:
        tvs, svs = self.roles
        return f"<JointSlot: {len(tvs)} TVs, {len(svs)} SVs, {self.subchannels} subchannels>"


def chosen(per_option: np.ndarray, choices: np.ndarray) -> np.ndarray:
    """The entries of a (K, U, C + 1) table that `choices` picks, (K, U)."""
    return np.take_along_axis(per_option, choices[..., None], -1)[..., 0]
