"""The link table: for each seat a fixed number of places, filled in order of falling rate."""

import numpy as np

from ..kernels import Records, kernel, loop_kernel
from .rates import SILENT, Carriers, Media, Reception, carriers_of

EMPTY = -1
PLACE = np.dtype([("sv_seat", "i8"), ("vlc_rate_bps", "f8"), ("rf_rate_bps", "f8")])


@loop_kernel
def _add_up(carriers: Carriers, u: int, rates_bps: np.ndarray, linked: np.ndarray) -> None:
    for layer in range(carriers.sv.shape[1]):
        linked[layer] = v = carriers.sv[u, layer] - SILENT
        rates_bps[np.uint64(v)] += carriers.rate_bps[u, layer]


@kernel
def fill_places(
    places: Records,
    tvs: np.ndarray,
    svs: np.ndarray,
    vlc: Carriers,
    rf: Carriers,
    min_link_rate_bps: float,
) -> None:
    """Add up the carriers of each pair, and write those that are links into `places`, (N, P)."""
    for seat in range(places.shape[0]):
        for column in range(places.shape[1]):
            place = places[seat, column]
            place.sv_seat, place.vlc_rate_bps, place.rf_rate_bps = EMPTY, 0.0, 0.0
    split, layers = vlc.sv.shape[1], vlc.sv.shape[1] + rf.sv.shape[1]
    by_sv, found = np.zeros((2, 1 + len(svs)), np.float64), np.empty((3, layers), np.float64)
    linked = np.empty(layers, np.int64)
    vlc_bps, rf_bps, rf_linked = by_sv[0], by_sv[1], linked[split:]
    for u in range(len(tvs)):
        _add_up(vlc, u, vlc_bps, linked)
        _add_up(rf, u, rf_bps, rf_linked)
        count = _collect(by_sv, linked, found, min_link_rate_bps)
        _rank(places, tvs[u], svs, linked, found, count)


@loop_kernel
def _collect(
    by_sv: np.ndarray, linked: np.ndarray, found: np.ndarray, min_link_rate_bps: float
) -> int:
    """Move each link's rates from `by_sv` to a column of `found`, and count the links."""
    count = 0
    for layer in range(len(linked)):
        v = np.uint64(linked[layer])
        vlc_bps, rf_bps = by_sv[0, v], by_sv[1, v]
        by_sv[0, v] = by_sv[1, v] = 0.0
        linked[count], found[0, count], found[1, count] = v, vlc_bps, rf_bps
        found[2, count] = vlc_bps + rf_bps
        count += vlc_bps + rf_bps >= min_link_rate_bps
    return count


@loop_kernel
def _rank(
    places: Records, seat: int, svs: np.ndarray, linked: np.ndarray, found: np.ndarray, count: int
) -> None:
    for i in range(count):
        column = 0
        for j in range(count):
            column += (found[2, j] > found[2, i]) | (
                (found[2, j] == found[2, i]) & (linked[j] < linked[i])
            )
        place = places[seat, column]
        place.sv_seat = svs[linked[i] - 1]
        place.vlc_rate_bps, place.rf_rate_bps = found[0, i], found[1, i]


@kernel
def connect(
    places: Records, tvs: np.ndarray, svs: np.ndarray, vlc: Reception, rf: Reception, media: Media
) -> None:
    """Fill `places` with the links that the two media's receptions make."""
    carriers = carriers_of(vlc, media.vlc), carriers_of(rf, media.rf)
    fill_places(places, tvs, svs, carriers[0], carriers[1], media.min_link_rate_bps)
