"""`QueueSlot`: everything that a policy may know about one time slot."""

from dataclasses import dataclass

import numpy as np

from .constants import Constants


@dataclass(frozen=True, eq=False, repr=False)
class QueueSlot:
    """A slot of VFCQueue-v0. Its M nodes are the N seats, and then the servers.

    A car has P places for links to other cars. The arrays are read-only.

    Attributes:
        arrived_bits: (M,) this slot's new tasks.
        backlog_bits: (M,) the work that waits, with the arrivals in it.
        cpu_hz: (M,) each node's full speed, and 0 for an empty seat.
        link_target: (N, P + 1) the node that each link leads to, or -1.
            The last place is the uplink.
        link_rate_bps: (N, P + 1) 0 for an empty place.
        slots_left: This one included. The last adds the clean-up.
        constants: The scenario's numbers that the cost depends on, such as `slot_s`.
    """

    arrived_bits: np.ndarray
    backlog_bits: np.ndarray
    cpu_hz: np.ndarray
    link_target: np.ndarray
    link_rate_bps: np.ndarray
    slots_left: int
    constants: Constants

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def num_cars(self) -> int:
        """N, the number of seats."""
        return len(self.link_target)

    @property
    def num_servers(self) -> int:
        """M - N."""
        return len(self.cpu_hz) - self.num_cars

    def __repr__(self) -> str:
        return (
            f"<QueueSlot: {self.num_cars} cars, {self.num_servers} servers, "
            f"{self.backlog_bits.sum():.3g} bits waiting>"
        )
