"""A slot reduced to what delays depend on: three kinds of time on a sparse graph."""

from typing import NamedTuple

import numpy as np

from ...kernels import kernel
from ...links.places import EMPTY
from ...road.loads import split_roles


class Problem(NamedTuple):
    """U task vehicles, V service vehicles and E links, ordered by TV and then by falling rate."""

    tv_seats: np.ndarray  # (U,)
    sv_seats: np.ndarray  # (V,)
    local_s: np.ndarray  # (U,) to compute the whole task on its own CPU: 1 / s0
    tv: np.ndarray  # (E,) index into the TVs
    sv: np.ndarray  # (E,) index into the SVs
    column: np.ndarray  # (E,) the link's place in its TV's row
    send_s: np.ndarray  # (E,) to send the whole task: a
    compute_s: np.ndarray  # (E,) to compute it on the SV's whole CPU: b


class Shares(NamedTuple):
    """A decision on the links of a `Problem`."""

    local: np.ndarray  # (U,) the part of each task that stays: the last row of M
    sent: np.ndarray  # (E,) the part sent over each link: m
    cpu: np.ndarray  # (E,) the part of the SV's CPU that works on it: f


@kernel
def make_problem(loads: np.ndarray, places: np.ndarray) -> Problem:
    """The problem that a table of loads, (N,), and of links, (N, P), poses."""
    tvs, svs = split_roles(loads)
    sv_of_seat = np.empty(len(loads), np.int64)
    for v in range(len(svs)):
        sv_of_seat[svs[v]] = v
    most = len(tvs) * places.shape[1]
    tv, sv, columns = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    local_s, send_s, compute_s = (
        np.empty(len(tvs), np.float64),
        np.empty(most, np.float64),
        np.empty(most, np.float64),
    )
    e = 0
    for u in range(len(tvs)):
        task = loads[tvs[u]]
        cycles = task.task_bits * task.cycles_per_bit
        local_s[u] = cycles / task.cpu_hz
        for column in range(places.shape[1]):
            link = places[tvs[u], column]
            rate_bps = link.vlc_rate_bps + link.rf_rate_bps
            if link.sv_seat != EMPTY and rate_bps > 0:
                tv[e], sv[e], columns[e] = u, sv_of_seat[link.sv_seat], column
                send_s[e] = task.task_bits / rate_bps
                compute_s[e] = cycles / loads[link.sv_seat].cpu_hz
                e += 1
    return Problem(tvs, svs, local_s, tv[:e], sv[:e], columns[:e], send_s[:e], compute_s[:e])
