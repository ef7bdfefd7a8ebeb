"""Traffic from a user's `Mobility`, seated for the kernels."""

import copy
import heapq
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels import KernelState
from ..scenario import MAX_VEHICLES, Scenario
from ..scenario.rules import Count
from .poses import POSE, as_vehicles
from .traces import TraceReplay, load_trace
from .vehicles import Mobility, Vehicles


def open_mobility(scenario: Scenario) -> Mobility:
    """The scenario's own mobility source, or the replay of its trace."""
    if scenario.trace is None:
        Count(1, MAX_VEHICLES)("mobility.max_vehicles", scenario.mobility.max_vehicles)
        return scenario.mobility
    trace = load_trace(
        scenario.trace,
        window_s=scenario.trace_window_s,
        area_m=scenario.trace_area_m,
        location=scenario.trace_location,
        vehicle_length_m=scenario.vehicle_length_m,
        vehicle_width_m=scenario.vehicle_width_m,
    )
    if trace.max_vehicles > MAX_VEHICLES:
        raise InputError(
            f"{scenario.trace} has {trace.max_vehicles:,} vehicles at once and the limit is "
            f"{MAX_VEHICLES:,}; choose a part of it with trace_area_m or trace_window_s."
        )
    return TraceReplay(trace, scenario.episode_slots * scenario.slot_s)


class ExternalTraffic(KernelState):
    """A copy of `mobility` for each environment of a batch.

    Attributes:
        poses: (envs, seats).
        entered: (envs, seats), whether a seat's car came in this slot. One may follow another.
    """

    ring_m, is_compiled = math.inf, False

    def __init__(self, scenario: Scenario, mobility: Mobility, num_envs: int) -> None:
        self.poses = np.zeros((num_envs, int(mobility.max_vehicles)), POSE)
        self.entered = np.zeros(self.poses.shape, bool)
        self._scenario = scenario
        self._sources = [copy.deepcopy(mobility) for _ in range(num_envs)]
        self._seats: list[dict[Hashable, int]] = [{} for _ in range(num_envs)]
        self._speeds_mps: list[Any] = [None] * num_envs  # as the source gave them

    def reset(self, env: int, seed: np.uint64) -> None:
        """Start a new episode in one environment."""
        self._seats[env] = {}
        self._place(env, self._sources[env].reset(np.random.default_rng(int(seed))))

    def advance(self, envs: np.ndarray) -> None:
        """Move the cars of `envs` on by one slot."""
        for env in envs:
            self._place(env, self._sources[env].step(self._scenario.slot_s))

    def vehicles(self, env: int) -> Vehicles:
        """The cars of one environment, in the order of their seats."""
        ids, speed_mps = list(self._seats[env]), self._speeds_mps[env]
        order = np.argsort(list(self._seats[env].values())).tolist()
        if speed_mps is not None:
            try:
                speed_mps = np.full(len(ids), speed_mps, float)[order]
            except (TypeError, ValueError):
                raise InputError("mobility must give one number per id in speed_mps.") from None
        return as_vehicles(self.poses[env], [ids[i] for i in order], speed_mps)

    def _place(self, env: int, vehicles: Vehicles) -> None:
        if not isinstance(vehicles, Vehicles):
            raise InputError(
                f"mobility must return vfc_gym.Vehicles, not {type(vehicles).__name__}."
            )
        rows = self._rows(vehicles)
        seats = self._seat(env, vehicles)
        self.poses[env] = 0
        self.poses[env, seats], self._speeds_mps[env] = rows, vehicles.speed_mps

    def _rows(self, vehicles: Vehicles) -> np.ndarray:
        defaults = {
            "heading_rad": 0.0,
            "length_m": self._scenario.vehicle_length_m,
            "width_m": self._scenario.vehicle_width_m,
        }
        rows = np.empty(len(vehicles), POSE)
        for name in POSE.names or ():
            values = getattr(vehicles, name)
            try:
                rows[name] = defaults[name] if values is None else values
            except (KeyError, TypeError, ValueError):
                raise InputError(f"mobility must give one number per id in {name}.") from None
        sizes_m = np.minimum(rows["length_m"], rows["width_m"])
        if not (np.isfinite(rows.view(np.float64)).all() and (sizes_m > 0).all()):
            raise InputError(
                "mobility must give finite positions and headings, and positive sizes."
            )
        return rows

    def _seat(self, env: int, vehicles: Vehicles) -> list[int]:
        """Each vehicle's seat: the one it had, or for a newcomer the lowest that is free."""
        capacity, before = self.poses.shape[1], self._seats[env]
        ids = vehicles.ids.tolist() if isinstance(vehicles.ids, np.ndarray) else vehicles.ids
        if len(ids) > capacity or len(set(ids)) < len(ids):
            raise InputError(f"mobility must give at most max_vehicles = {capacity} distinct ids.")
        seats = {name: before[name] for name in ids if name in before}
        self.entered[env] = False
        if newcomers := [name for name in ids if name not in before]:
            free = heapq.nsmallest(len(newcomers), set(range(capacity)) - set(seats.values()))
            seats.update(zip(newcomers, free, strict=True))
            self.entered[env, free] = True
        self._seats[env] = seats
        return [seats[name] for name in ids]
