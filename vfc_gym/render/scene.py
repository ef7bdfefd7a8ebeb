"""What one frame shows, as plain numbers."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Scene:
    """One slot with M nodes, U tasks and E links. An environment adds what its panel shows."""

    slot_index: int
    is_decided: bool
    poses: np.ndarray  # (M,) a node that is no car has length 0
    task_seats: np.ndarray  # (U,)
    is_late: np.ndarray  # (U,)
    link_seats: np.ndarray  # (E, 2) sender and receiver
    rates_bps: np.ndarray  # (E, 2) by VLC and by RF
    sent_bits: np.ndarray  # (E, 2) by VLC and by RF
    servers: np.ndarray = field(default_factory=lambda: np.empty(0, int), kw_only=True)  # nodes
