"""The table in which kernels see the cars, one row per seat.

A seat is a vehicle's index in observations and actions. A car keeps its seat for as long
as it is on the road; an empty seat has length 0.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from .vehicles import Vehicles

POSE = np.dtype(
    [(name, np.float64) for name in ("x_m", "y_m", "heading_rad", "length_m", "width_m")]
)


def as_vehicles(
    poses: np.ndarray, ids: Sequence[Hashable], speed_mps: np.ndarray | None
) -> Vehicles:
    """The cars in the taken seats of one road's `poses`, in fresh arrays."""
    cars = poses.view(np.float64).reshape(len(poses), -1)[poses["length_m"] > 0]
    return Vehicles(tuple(ids), *cars.T.copy(), speed_mps=speed_mps)  # type: ignore[misc]
