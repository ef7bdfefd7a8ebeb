"""A batch of slots as one sparse graph of live links, in torch."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from vfc_gym.envs.split.observations import (
    CPU_UNIT_HZ,
    INTENSITY_UNIT,
    RATE_UNIT_BPS,
    TASK_UNIT_BITS,
)
from vfc_gym.envs.split.problem import Problem

from ..training.arrays import Array, library, rows, sum_by


@dataclass(frozen=True)
class LinkGraph:
    """U task vehicles, V service vehicles and E links, named as in `Problem`."""

    local_s: Array  # (U,)
    tv: Array  # (E,)
    sv: Array  # (E,)
    send_s: Array  # (E,)
    compute_s: Array  # (E,)
    num_svs: int

    @classmethod
    def from_problem(cls, problem: Problem) -> "LinkGraph":
        """One slot, in NumPy arrays."""
        return cls(
            problem.local_s.astype("f4"),
            problem.tv,
            problem.sv,
            problem.send_s.astype("f4"),
            problem.compute_s.astype("f4"),
            len(problem.sv_seats),
        )

    def per_tv(self, values: Array) -> Array:
        """Sum values on links, (E, ...), over each TV: (U, ...)."""
        return sum_by(values, self.tv, len(self.local_s))

    def per_sv(self, values: Array) -> Array:
        """Sum values on links, (E, ...), over each SV: (V, ...)."""
        return sum_by(values, self.sv, self.num_svs)

    def sv_total(self, values: Array) -> Array:
        """For each link, the sum of `values` over all links of its SV."""
        return rows(self.per_sv(values), self.sv)

    @cached_property
    def features(self) -> Array:
        """What the networks know of each link, (E, LINK_FEATURES).

        All are ratios of times within one link or one SV, so they do not depend on the
        number of cars or on the unit of time. The first `OWN_FEATURES` concern the link alone.
        """
        xp = library(self.send_s)
        alone_s, local_s = self.send_s + self.compute_s, self.local_s[self.tv]
        times_s = xp.stack([self.send_s, self.compute_s, local_s], 1)
        fractions = times_s / alone_s[:, None]
        logs = xp.log(fractions).clip(-12, 12) / 3
        counted = xp.concat([xp.log(times_s), xp.ones_like(alone_s)[:, None]], 1)
        totals = self.sv_total(counted)
        among_rivals = (counted - totals / totals[:, 3:])[:, :3].clip(-8, 8) / 2
        useful = (local_s / (local_s + alone_s))[:, None]
        return xp.concat([fractions[:, :1], logs, useful, among_rivals, 1 / totals[:, 3:]], 1)


OWN_FEATURES, LINK_FEATURES = 3, 9


class SlotBatch:
    """B observations as a `graph`, and the way between its links and (B, action size) arrays."""

    def __init__(self, observation: Mapping[str, Tensor], full: bool) -> None:
        self.size, seats = observation["task_mask"].shape
        flat = {name: values.reshape(-1) for name, values in observation.items()}
        places = observation["link_mask"].shape[1] // seats
        tv_seats, links = flat["task_mask"].nonzero()[:, 0], flat["link_mask"].nonzero()[:, 0]
        link_seats = links // places
        sv_seats = link_seats // seats * seats + (flat["link_target"][links] * seats).round().long()
        tv = (flat["task_mask"].long().cumsum(0) - 1)[link_seats]
        sv_numbers = flat["service_mask"].long().cumsum(0)

        bits = TASK_UNIT_BITS * 10 ** flat["task_size"][tv_seats]
        cycles = bits * INTENSITY_UNIT * 10 ** flat["intensity"][tv_seats]
        cpu_hz = CPU_UNIT_HZ * 10 ** flat["cpu_speed"]
        vlc, rf = (
            torch.expm1(flat[name][links] * math.log(10)) for name in ("vlc_rate", "rf_rate")
        )
        self.graph = LinkGraph(
            local_s=cycles / cpu_hz[tv_seats],
            tv=tv,
            sv=sv_numbers[sv_seats] - 1,
            send_s=bits[tv] / (RATE_UNIT_BPS * (vlc + rf)),
            compute_s=cycles[tv] / cpu_hz[sv_seats],
            num_svs=int(sv_numbers[-1]),
        )
        self.slot_of_tv = tv_seats // seats

        width = 1 + 2 * places if full else places
        cpu_entries = (link_seats + 1) * width - places + links % places
        self._live = torch.stack([cpu_entries, cpu_entries - places] if full else [cpu_entries], 1)
        self._action_size = seats * width

    def to_actions(self, entries: Tensor) -> Tensor:
        """Spread link entries, (E, heads), into actions. All other entries are 0."""
        actions = entries.new_zeros(self.size * self._action_size)
        return actions.index_put((self._live,), entries).view(self.size, -1)

    def to_entries(self, actions: Tensor) -> Tensor:
        """The inverse of `to_actions`."""
        return actions.reshape(-1)[self._live]

    def sum_links(self, values: Tensor) -> Tensor:
        """Sum values on links, (E,), over each slot: (B,)."""
        return sum_by(values, self.slot_of_tv[self.graph.tv], self.size)

    def mean_tasks(self, values: Tensor) -> Tensor:
        """Average values on tasks, (U,), over each slot: (B,), with 0 where there is no task."""
        tasks = torch.bincount(self.slot_of_tv, minlength=self.size).clamp(min=1)
        return sum_by(values, self.slot_of_tv, self.size) / tasks
