"""Traffic from a trace, replayed for a batch of roads in one kernel."""

import math

import numpy as np

from ..kernels import KernelState, Records, kernel
from .poses import POSE, as_vehicles
from .traces import TraceReplay
from .traces.trace import Frames, count_up_to, write_vehicles
from .vehicles import Vehicles

_NOBODY = -1


class RecordedTraffic(KernelState):
    """As `ExternalTraffic` with `replay` for its mobility, but with no Python in a step."""

    ring_m, is_compiled = math.inf, True

    def __init__(self, replay: TraceReplay, slot_s: float, num_envs: int) -> None:
        self.poses = np.zeros((num_envs, replay.max_vehicles), POSE)
        self.entered = np.zeros(self.poses.shape, bool)
        self._replay, self._slot_s = replay, slot_s
        self._times_s = np.zeros((num_envs, 2))  # now, and the end of the stretch
        self._seated = np.zeros(self.poses.shape, np.int64)  # each seat's vehicle

    def reset(self, env: int, seed: np.uint64) -> None:
        """Start a new episode in one environment."""
        self._times_s[env] = self._replay.draw_start_s(np.random.default_rng(int(seed)))
        self._seated[env] = _NOBODY
        self._move(np.array([env]), 0.0)

    def advance(self, envs: np.ndarray) -> None:
        """Move the cars of `envs` on by one slot."""
        self._move(envs, self._slot_s)

    def vehicles(self, env: int) -> Vehicles:
        """The cars of one environment, in the order of their seats."""
        by_number, seated = self._replay.trace.at(self._times_s[env, 0]), self._seated[env]
        ranks = seated[seated != _NOBODY].argsort().argsort()
        ids = [by_number.ids[rank] for rank in ranks.tolist()]
        return as_vehicles(self.poses[env], ids, np.asarray(by_number.speed_mps)[ranks])

    def _move(self, envs: np.ndarray, duration_s: float) -> None:
        tables = self._times_s, self._seated, self.poses, self.entered
        _move(envs, duration_s, *tables, self._replay.trace.frames)


@kernel
def _move(
    envs: np.ndarray,
    duration_s: float,
    times_s: np.ndarray,
    seated: np.ndarray,
    poses: Records,
    entered: np.ndarray,
    frames: Frames,
) -> None:
    seats = poses.shape[1]
    vehicles, values = np.empty(seats, np.int64), np.empty((6, seats), np.float64)
    for env in envs:
        times_s[env, 0] = min(times_s[env, 0] + duration_s, times_s[env, 1])
        count = write_vehicles(frames, times_s[env, 0], vehicles, values)
        columns = _seat(seated[env], entered[env], vehicles[:count])
        for seat in range(seats):
            car, i = poses[env, seat], columns[seat]
            car.x_m = car.y_m = car.heading_rad = car.length_m = car.width_m = 0.0
            if i != _NOBODY:
                car.x_m, car.y_m, car.heading_rad = values[0, i], values[1, i], values[2, i]
                car.length_m, car.width_m = values[3, i], values[4, i]


@kernel
def _seat(seated: np.ndarray, entered: np.ndarray, vehicles: np.ndarray) -> np.ndarray:
    """For each seat, its place in the sorted `vehicles`. A newcomer takes the lowest free seat."""
    columns, is_seated = np.empty(len(seated), np.int64), np.zeros(len(vehicles), np.int64)
    for seat in range(len(seated)):
        i = count_up_to(vehicles, seated[seat]) - 1
        columns[seat], entered[seat] = _NOBODY, False
        if i >= 0 and vehicles[i] == seated[seat]:
            columns[seat], is_seated[i] = i, 1
        else:
            seated[seat] = _NOBODY
    seat = 0
    for i in range(len(vehicles)):
        if not is_seated[i]:
            while columns[seat] != _NOBODY:
                seat += 1
            columns[seat], seated[seat], entered[seat] = i, vehicles[i], True
    return columns
