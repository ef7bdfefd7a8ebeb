"""The paper's traffic: Poisson placement on a multi-lane ring, moved by the IDM."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels import KernelState, Records, fixed_types, kernel
from ..kernels.streams import random_bits, uniform
from ..scenario import Scenario
from .poses import POSE, as_vehicles
from .vehicles import Vehicles

_DRIVER = np.dtype([("speed_mps", "f8"), ("desired_speed_mps", "f8"), ("leader", "i8")])
_LANE = np.dtype([("cars", "i8"), ("last", "i8"), ("slack", "f8"), ("room_m", "f8"), ("x_m", "f8")])


class Idm(NamedTuple):
    """The constants of the intelligent driver model."""

    headway_s: float
    acceleration_mps2: float
    braking_mps2: float
    min_gap_m: float
    idm_exponent: float


class Road(NamedTuple):
    """The constants of placement."""

    road_length_m: float
    num_lanes: int
    lane_capacity: int
    lane_width_m: float
    desired_speed_mps: float
    desired_speed_spread: float


@kernel
def _shuffled(count: int, key: np.uint64) -> np.ndarray:
    order = np.empty(count, np.int64)
    for i in range(count):
        other = int(uniform(key, i) * (i + 1))
        order[i] = order[other]
        order[other] = i
    return order


@fixed_types
@kernel
def _place(poses: np.ndarray, drivers: np.ndarray, road: Road, idm: Idm, key: np.uint64) -> None:
    """Line the cars up in a random order, each behind the last that drew the same lane."""
    order = _shuffled(len(poses), random_bits(key, np.int64(0)))
    draws, index = random_bits(key, np.int64(1)), 0
    lanes: Records = np.empty(road.num_lanes, _LANE)
    lane_of, slack = np.empty(len(poses), np.int64), np.empty(len(poses), np.float64)
    for lane in lanes:
        lane.cars, lane.slack, lane.room_m = 0, 0.0, road.road_length_m
        lane.x_m = uniform(draws, index) * road.road_length_m
        index += 1
    for seat in order:
        while True:  # a car that finds its lane full draws again
            lane_of[seat] = int(uniform(draws, index) * road.num_lanes)
            lane, index = lanes[lane_of[seat]], index + 1
            if lane.cars < road.lane_capacity:
                break
        # Given their count, the spacings of Poisson points are normalised exponentials.
        slack[seat] = -math.log(uniform(draws, index) + 2.0**-54)
        spread = road.desired_speed_spread * (2 * uniform(draws, index + 1) - 1)
        index += 2
        drivers[seat].desired_speed_mps = road.desired_speed_mps * (1 + spread)
        lane.cars += 1
        lane.slack += slack[seat]
        lane.last = seat  # round the ring, the lane's first car follows its last
        lane.room_m -= poses[seat].length_m + idm.min_gap_m
    for seat in order:
        car, driver, lane = poses[seat], drivers[seat], lanes[lane_of[seat]]
        slack_m = max(0.0, lane.room_m) * slack[seat] / lane.slack
        lane.x_m -= car.length_m + idm.min_gap_m + slack_m
        car.x_m = lane.x_m if lane.x_m >= 0 else lane.x_m + road.road_length_m
        car.y_m = lane_of[seat] * road.lane_width_m
        driver.speed_mps = min(slack_m / idm.headway_s, driver.desired_speed_mps)
        driver.leader, lane.last = lane.last, seat


@kernel
def idm_acceleration_mps2(
    idm: Idm, speed_mps: float, desired_speed_mps: float, gap_m: float, leader_speed_mps: float
) -> float:
    """The acceleration of a driver who is `gap_m` behind the leader's rear bumper."""
    comfort_mps2 = 2 * math.sqrt(idm.acceleration_mps2 * idm.braking_mps2)
    dynamic_gap_m = speed_mps * (idm.headway_s + (speed_mps - leader_speed_mps) / comfort_mps2)
    crowding = (idm.min_gap_m + max(0.0, dynamic_gap_m)) / max(gap_m, 1e-6)
    ratio = speed_mps / desired_speed_mps
    # A general power would take half of the time of a whole update.
    free_road = 1 - (ratio**4 if idm.idm_exponent == 4 else ratio**idm.idm_exponent)
    return idm.acceleration_mps2 * (free_road - crowding * crowding)


@fixed_types
@kernel
def _drive(
    envs: np.ndarray, poses: np.ndarray, drivers: np.ndarray, idm: Idm, ring_m: float, slot_s: float
) -> None:
    speeds_mps = np.empty(poses.shape[1], np.float64)
    for env in envs:
        for seat in range(len(speeds_mps)):
            car, driver = poses[env, seat], drivers[env, seat]
            ahead_m = poses[env, driver.leader].x_m - car.x_m
            gap_m = (ahead_m if ahead_m > 0 else ahead_m + ring_m) - car.length_m
            leader_mps = drivers[env, driver.leader].speed_mps
            change_mps = slot_s * idm_acceleration_mps2(
                idm, driver.speed_mps, driver.desired_speed_mps, gap_m, leader_mps
            )
            # However long the slot, a car neither reverses nor reaches where its leader was.
            speeds_mps[seat] = max(0.0, min(driver.speed_mps + change_mps, gap_m / slot_s))
        for seat in range(len(speeds_mps)):
            drivers[env, seat].speed_mps = speeds_mps[seat]
            x_m = poses[env, seat].x_m + speeds_mps[seat] * slot_s
            poses[env, seat].x_m = x_m if x_m < ring_m else x_m - ring_m


class RingTraffic(KernelState):
    """The ring roads of a batch of environments. `poses` has shape (envs, seats)."""

    is_compiled = True

    def __init__(self, scenario: Scenario, num_envs: int) -> None:
        self.ring_m = float(scenario.road_length_m)
        self.poses = np.zeros((num_envs, scenario.num_vehicles), POSE)
        self.poses["length_m"] = scenario.vehicle_length_m
        self.poses["width_m"] = scenario.vehicle_width_m
        self.entered = np.zeros(self.poses.shape, bool)  # no car enters or leaves a ring
        self.drivers = np.zeros(self.poses.shape, _DRIVER)
        self._slot_s = scenario.slot_s
        self._road = Road(self.ring_m, *(getattr(scenario, name) for name in Road._fields[1:]))
        self._idm = Idm(*(getattr(scenario, name) for name in Idm._fields))

    def reset(self, env: int, seed: np.uint64) -> None:
        """Place the cars of one environment afresh."""
        _place(self.poses[env], self.drivers[env], self._road, self._idm, seed)

    def advance(self, envs: np.ndarray) -> None:
        """Move the cars of `envs` on by one slot."""
        _drive(envs, self.poses, self.drivers, self._idm, self.ring_m, self._slot_s)

    def vehicles(self, env: int) -> Vehicles:
        """The cars of one environment. Each is named by the number of its seat."""
        speed_mps = self.drivers["speed_mps"][env].copy()
        return as_vehicles(self.poses[env], range(len(speed_mps)), speed_mps)
