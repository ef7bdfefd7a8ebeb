"""Where to look. The road is turned to run left to right, and wraps into strips like text."""

import math
from dataclasses import dataclass

import numpy as np

from ..scenario import Scenario
from .style import ROAD_PX, STRIP_GAP_PX

_MOST_STRIPS = 4
_MOST_PX_PER_M = 7.0
_MOST_STRETCH = 4.0
_VERGE_M = 6.0  # from the outermost car's centre to the edge of the view


@dataclass(frozen=True)
class Camera:
    """A view of the road. Points in it are complex numbers: along + 1j · across, in metres."""

    turn: complex  # of modulus 1
    origin_m: complex
    low_m: complex  # the corners of what must be seen
    high_m: complex

    @classmethod
    def on_ring(cls, scenario: Scenario, nodes: np.ndarray) -> "Camera":
        """A view of the whole ring, and of any `nodes` that stand beside it."""
        last_lane_m = (scenario.num_lanes - 1) * scenario.lane_width_m
        low_m = min(-_VERGE_M, nodes["y_m"].min() - _VERGE_M / 2)
        high_m = max(last_lane_m + _VERGE_M, nodes["y_m"].max() + _VERGE_M / 2)
        return cls(1, 0, complex(0, low_m), complex(scenario.road_length_m, high_m))

    @classmethod
    def on_cars(cls, cars: np.ndarray) -> "Camera":
        """A view of these poses, with its axes starting at the hindmost and lowest car."""
        turn = complex(np.exp(-1j * _road_direction_rad(cars["heading_rad"])))
        points_m = (cars["x_m"] + 1j * cars["y_m"]) * turn if len(cars) else np.zeros(1, complex)
        origin_m = _corners_m(points_m)[0]
        return cls(turn, origin_m, *_with_room(points_m - origin_m))

    def following(self, cars: np.ndarray) -> "Camera":
        """This view while it holds all `cars`, so that a video is steady; else a wider one."""
        points_m = self.locate(cars)
        both_m = np.append(points_m, [self.low_m, self.high_m])
        if _corners_m(both_m) == (self.low_m, self.high_m):
            return self
        needed_m = _with_room(points_m)
        low_m, high_m = _corners_m(np.append(both_m, needed_m))
        if abs(high_m - low_m) > 2 * abs(needed_m[1] - needed_m[0]):
            low_m, high_m = needed_m  # the traffic has moved on
        return Camera(self.turn, self.origin_m, low_m, high_m)

    def locate(self, poses: np.ndarray) -> np.ndarray:
        """The centres of `poses` in this view."""
        return (poses["x_m"] + 1j * poses["y_m"]) * self.turn - self.origin_m

    @property
    def strips(self) -> int:
        """The fewest strips that show the cars largest."""
        return max(range(1, _MOST_STRIPS + 1), key=self._fitting_px_per_m)

    @property
    def px_per_m(self) -> float:
        """The scale along the road."""
        filling = ROAD_PX[2] * self.strips / (self.high_m - self.low_m).real
        return min(filling, self._across_px_per_m(self.strips))

    @property
    def stretch(self) -> float:
        """How much larger the scale across the road is, to keep a long road's lanes apart."""
        return min(_MOST_STRETCH, self._across_px_per_m(self.strips) / self.px_per_m)

    def strip_limits_m(self, strip: int) -> tuple[tuple[float, float], tuple[float, float]]:
        """The ranges along and across the road of one strip, counted from the top."""
        centre_m, length_m = (self.low_m + self.high_m) / 2, ROAD_PX[2] / self.px_per_m
        start_m = centre_m.real + (strip - self.strips / 2) * length_m
        half_m = strip_height_px(self.strips) / (self.px_per_m * self.stretch) / 2
        return (start_m, start_m + length_m), (centre_m.imag - half_m, centre_m.imag + half_m)

    def _across_px_per_m(self, strips: int) -> float:
        return strip_height_px(strips) / (self.high_m - self.low_m).imag

    def _fitting_px_per_m(self, strips: int) -> float:
        along = ROAD_PX[2] * strips / (self.high_m - self.low_m).real
        return min(along, self._across_px_per_m(strips), _MOST_PX_PER_M)


def strip_height_px(strips: int) -> float:
    """The height of each of so many strips."""
    return (ROAD_PX[3] - (strips - 1) * STRIP_GAP_PX) / strips


def _road_direction_rad(headings_rad: np.ndarray) -> float:
    """The axis that most cars drive along, either way; 0 if there is none, as in a city."""
    doubled = np.exp(2j * headings_rad)  # opposite headings coincide
    if abs(doubled.sum()) <= len(doubled) / 2:
        return 0.0
    # The median ignores the cars that are changing lanes.
    rough_rad = np.angle(doubled.sum())
    return float(rough_rad + np.median(np.angle(doubled * np.exp(-1j * rough_rad)))) / 2


def _corners_m(points_m: np.ndarray) -> tuple[complex, complex]:
    along_m, across_m = points_m.real, points_m.imag
    return complex(along_m.min(), across_m.min()), complex(along_m.max(), across_m.max())


def _with_room(points_m: np.ndarray) -> tuple[complex, complex]:
    """Corners that leave the cars room to drive on."""
    low_m, high_m = _corners_m(points_m)
    size_m = high_m - low_m
    room_m = complex(max(30.0, size_m.real / 16), math.hypot(_VERGE_M, size_m.imag / 16))
    return low_m - room_m, high_m + room_m
