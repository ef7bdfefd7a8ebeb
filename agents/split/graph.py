"""A batch of slots as one sparse graph of live links, in torch."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from vfc_gym.envs.split.observations import INTENSITY_UNIT
from vfc_gym.envs.split.problem import Problem
from vfc_gym.forms.observations import CPU_UNIT_HZ, RATE_UNIT_BPS, TASK_UNIT_BITS

from ..training.arrays import Array, library, rows, sum_by

# How many features a link has, and how many of them, the first, concern it alone.
LINK_FEATURES, OWN_FEATURES = 9, 3
RAW_FEATURES, RAW_OWN_FEATURES = 16, 8


@dataclass(frozen=True)
class Links:
    """E links between U task vehicles and V service vehicles."""

    tv: Array  # (E,)
    sv: Array  # (E,)
    num_tvs: int
    num_svs: int

    @property
    def features(self) -> Array:
        """What a network knows of each link."""
        raise NotImplementedError

    def per_tv(self, values: Array) -> Array:
        """Sum values on links, (E, ...), over each TV: (U, ...)."""
        return sum_by(values, self.tv, self.num_tvs)

    def per_sv(self, values: Array) -> Array:
        """Sum values on links, (E, ...), over each SV: (V, ...)."""
        return sum_by(values, self.sv, self.num_svs)

    def sv_total(self, values: Array) -> Array:
        """For each link, the sum of `values` over all links of its SV."""
        return rows(self.per_sv(values), self.sv)


@dataclass(frozen=True)
class RawGraph(Links):
    """For model-free learning: links with the observation's entries, and no formula on them."""

    entries: Tensor  # (E, 6) VLC and RF rate, task size, intensity, the TV's and the SV's CPU

    @cached_property
    def features(self) -> Tensor:
        """(E, RAW_FEATURES): the entries, and how they differ from those of the SV's links."""
        rates = self.entries[:, :2]
        # A rate's entry is linear near 0, where weak links would all look alike.
        fastest = rates.amax(1, keepdim=True)
        own = torch.cat(
            [2 * fastest - 1, (fastest + 1e-4).log() / 2, 2 * rates - 1, 3 * self.entries[:, 2:]], 1
        )
        counted = torch.cat([own[:, :-1], torch.ones_like(fastest)], 1)
        totals = self.sv_total(counted)
        among_rivals = counted - totals / totals[:, -1:]
        return torch.cat([own, among_rivals[:, :-1], 1 / totals[:, -1:]], 1)


@dataclass(frozen=True)
class LinkGraph(Links):
    """Links with the model's times, named as in `Problem`."""

    local_s: Array  # (U,)
    send_s: Array  # (E,)
    compute_s: Array  # (E,)

    @classmethod
    def from_problem(cls, problem: Problem) -> "LinkGraph":
        """One slot, in NumPy arrays."""
        times_s = (t.astype("f4") for t in (problem.local_s, problem.send_s, problem.compute_s))
        return cls(problem.tv, problem.sv, len(problem.local_s), len(problem.sv_seats), *times_s)

    @cached_property
    def features(self) -> Array:
        """(E, LINK_FEATURES).

        All are ratios of times within one link or one SV, so they do not depend on the
        number of cars or on the unit of time.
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


class SlotBatch:
    """B observations as a `graph`, and the way between its links and (B, action size) arrays."""

    graph: Any  # a `RawGraph` or a `LinkGraph`

    def __init__(self, observation: Mapping[str, Tensor], full: bool, raw: bool = False) -> None:
        self.size, seats = observation["task_mask"].shape
        flat = {name: values.reshape(-1) for name, values in observation.items()}
        places = observation["link_mask"].shape[1] // seats
        tv_seats, masked = flat["task_mask"].nonzero()[:, 0], flat["link_mask"].nonzero()[:, 0]
        rates = torch.stack([rows(flat[name], masked) for name in ("vlc_rate", "rf_rate")], 1)
        has_rate = rates.sum(1) > 0
        links, rates = masked[has_rate], rates[has_rate]
        link_seats = links // places
        sv_seats = link_seats // seats * seats + (flat["link_target"][links] * seats).round().long()
        tv = (flat["task_mask"].long().cumsum(0) - 1)[link_seats]
        sv_numbers = flat["service_mask"].long().cumsum(0)
        ends = tv, sv_numbers[sv_seats] - 1, len(tv_seats), int(sv_numbers[-1])
        self.tv_seats, self.slot_of_tv = tv_seats, tv_seats // seats

        if raw:
            of_tv = [flat[name][link_seats] for name in ("task_size", "intensity", "cpu_speed")]
            loads = torch.stack([*of_tv, flat["cpu_speed"][sv_seats]], 1)
            self.graph = RawGraph(*ends, torch.cat([rates, loads], 1))
        else:
            bits = TASK_UNIT_BITS * 10 ** flat["task_size"][tv_seats]
            cycles = bits * INTENSITY_UNIT * 10 ** flat["intensity"][tv_seats]
            cpu_hz = CPU_UNIT_HZ * 10 ** flat["cpu_speed"]
            send_s = bits[tv] / (RATE_UNIT_BPS * torch.expm1(rates * math.log(10)).sum(1))
            local_s, compute_s = cycles / cpu_hz[tv_seats], cycles[tv] / cpu_hz[sv_seats]
            self.graph = LinkGraph(*ends, local_s, send_s, compute_s)

        width = 1 + 2 * places if full else places
        cpu_entries = (masked // places + 1) * width - places + masked % places
        entries = torch.stack([cpu_entries, cpu_entries - places] if full else [cpu_entries], 1)
        self._live, self._dead = entries[has_rate], entries[~has_rate]
        self._action_size = seats * width

    def to_actions(self, entries: Tensor) -> Tensor:
        """Spread link entries, (E, heads), into actions. A link of rate 0 gets -1, all else 0."""
        actions = entries.new_zeros(self.size * self._action_size)
        actions[self._dead] = -1
        return actions.index_put_((self._live,), entries).view(self.size, -1)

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
