"""A batch of slots as one sparse graph of live links.

A TV is a task vehicle, and an SV is a service vehicle: an idle car that computes for others.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from vfc_gym.envs.split.observations import INTENSITY_UNIT
from vfc_gym.envs.split.problem import Problem
from vfc_gym.forms.observations import CPU_UNIT_HZ, RATE_UNIT_BPS, TASK_UNIT_BITS

from ..training.arrays import Array, as_numpy, on_device, rows, sum_by, zeros

# How many features a link has, and how many of them, the first, concern it alone.
LINK_FEATURES, OWN_FEATURES = 9, 3
RAW_FEATURES, RAW_OWN_FEATURES = 16, 8


class Links(NamedTuple):
    """E links between U TVs and V SVs. The times are as in `Problem`; a raw graph has none."""

    tv: Array  # (E,)
    sv: Array  # (E,)
    num_tvs: int
    num_svs: int
    features: Array = None  # (E, features) what a network knows of each link
    local_s: Array = None  # (U,)
    send_s: Array = None  # (E,)
    compute_s: Array = None  # (E,)

    def per_tv(self, values: Array) -> Array:
        """Sum values on links, (E, ...), over each TV: (U, ...)."""
        return sum_by(values, self.tv, self.num_tvs)

    def per_sv(self, values: Array) -> Array:
        """Sum values on links, (E, ...), over each SV: (V, ...)."""
        return sum_by(values, self.sv, self.num_svs)

    def sv_total(self, values: Array) -> Array:
        """For each link, the sum of `values` over all links of its SV."""
        return rows(self.per_sv(values), self.sv)


def raw_graph(links: Links, rates: np.ndarray, loads: np.ndarray) -> Links:
    """For model-free learning: the observation's entries, with no formula on them.

    Args:
        rates: (E, 2) of VLC and RF.
        loads: (E, 4) the task's size and intensity, and the speeds of the TV's and the SV's CPU.
    """
    # A rate's entry is linear near 0, where weak links would all look alike.
    fastest = rates.max(1, keepdims=True)
    own = np.hstack([2 * fastest - 1, np.log(fastest + 1e-4) / 2, 2 * rates - 1, 3 * loads])
    return links._replace(features=np.hstack([own, *_among_rivals(links, own[:, :-1])]))


def timed_graph(links: Links, local_s: Array, send_s: Array, compute_s: Array) -> Links:
    """With the model's times.

    All features are ratios of times within one link or one SV, so they do not depend on the
    number of cars or on the unit of time.
    """
    alone_s, own_local_s = send_s + compute_s, local_s[links.tv]
    times_s = np.stack([send_s, compute_s, own_local_s], 1)
    fractions = times_s / alone_s[:, None]
    logs = np.log(fractions).clip(-12, 12) / 3
    useful = (own_local_s / (own_local_s + alone_s))[:, None]
    leads, equal_share = _among_rivals(links, np.log(times_s))
    features = np.hstack([fractions[:, :1], logs, useful, leads.clip(-8, 8) / 2, equal_share])
    return links._replace(features=features, local_s=local_s, send_s=send_s, compute_s=compute_s)


def graph_of_problem(problem: Problem) -> Links:
    """The `timed_graph` of one slot."""
    links = Links(problem.tv, problem.sv, len(problem.local_s), len(problem.sv_seats))
    times_s = problem.local_s, problem.send_s, problem.compute_s
    return timed_graph(links, *(values.astype("f4") for values in times_s))


def _among_rivals(links: Links, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far `values`, (E, n), lie above the mean of their SV's links; and 1 / their number."""
    totals = links.sv_total(np.hstack([values, np.ones((len(values), 1), "f4")]))
    return values - totals[:, :-1] / totals[:, -1:], 1 / totals[:, -1:]


class SlotBatch:
    """B observations as a `graph`, and the way between its links and (B, action size) arrays.

    The graph holds tensors on `device`, or NumPy arrays if there is none.
    """

    def __init__(
        self, observation: Mapping[str, Array], full: bool, raw: bool = False, device: Any = None
    ) -> None:
        self.size, seats = observation["task_mask"].shape
        flat = {name: np.asarray(as_numpy(v), "f4").ravel() for name, v in observation.items()}
        places = observation["link_mask"].shape[1] // seats
        tv_seats, masked = (np.flatnonzero(flat[name] > 0) for name in ("task_mask", "link_mask"))
        rates = np.stack([flat[name].take(masked) for name in ("vlc_rate", "rf_rate")], 1)
        has_rate = rates[:, 0] + rates[:, 1] > 0
        live, rates = masked[has_rate], rates[has_rate]
        link_seats, targets = live // places, np.rint(flat["link_target"][live] * seats)
        sv_seats = link_seats // seats * seats + targets.astype(np.int64)
        tv = np.cumsum(flat["task_mask"] > 0)[link_seats] - 1
        sv_numbers = np.cumsum(flat["service_mask"] > 0)
        links = Links(tv, sv_numbers[sv_seats] - 1, len(tv_seats), int(sv_numbers[-1]))

        if raw:
            of_tv = [flat[name][link_seats] for name in ("task_size", "intensity", "cpu_speed")]
            graph = raw_graph(links, rates, np.stack([*of_tv, flat["cpu_speed"][sv_seats]], 1))
        else:
            bits = TASK_UNIT_BITS * 10 ** flat["task_size"][tv_seats]
            cycles = bits * INTENSITY_UNIT * 10 ** flat["intensity"][tv_seats]
            cpu_hz = CPU_UNIT_HZ * 10 ** flat["cpu_speed"]
            send_s = bits[tv] / (RATE_UNIT_BPS * np.expm1(rates * math.log(10)).sum(1))
            local_s, compute_s = cycles / cpu_hz[tv_seats], cycles[tv] / cpu_hz[sv_seats]
            graph = timed_graph(links, local_s, send_s, compute_s)
        self.graph: Links = on_device(graph, device)
        self.tv_seats = on_device(tv_seats, device)
        self._slot_of_tv = self.tv_seats // seats

        width = 1 + 2 * places if full else places
        cpu_entries = (masked // places + 1) * width - places + masked % places
        entries = np.stack([cpu_entries, cpu_entries - places] if full else [cpu_entries], 1)
        self._live, self._dead = entries[has_rate], entries[~has_rate]
        self._action_size = seats * width

    def to_actions(self, entries: Array) -> Array:
        """Spread link entries, (E, heads), into actions. A link of rate 0 gets -1, all else 0."""
        actions = zeros(self.size * self._action_size, like=entries)
        actions[self._dead], actions[self._live] = -1, entries
        return actions.reshape(self.size, -1)

    def to_entries(self, actions: Array) -> Array:
        """The inverse of `to_actions`."""
        return actions.reshape(-1)[self._live]

    def sum_links(self, values: Array) -> Array:
        """Sum values on links, (E,), over each slot: (B,)."""
        return sum_by(values, self._slot_of_tv[self.graph.tv], self.size)

    def mean_tasks(self, values: Array) -> Array:
        """Average values on tasks, (U,), over each slot: (B,), with 0 where there is no task."""
        tasks = sum_by(1 + zeros(len(values), like=values), self._slot_of_tv, self.size)
        return sum_by(values, self._slot_of_tv, self.size) / tasks.clip(min=1)
