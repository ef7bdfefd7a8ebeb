"""The choices that every task of a scenario is offered, and the constants that price them."""

from typing import Any, NamedTuple

import numpy as np

from ...links.rates import Medium
from ...road.uplinks import uplink_medium
from ...scenario.fields import ends

# Where a task runs. The first four are the kinds of choice, in the order in which they come.
PLACES = "own", "helper", "server", "cloud", "missed"
OWN, HELPER, SERVER, CLOUD, MISSED = range(len(PLACES))

ENTRY = np.dtype(
    [
        ("kind", "i8"),
        ("rank", "i8"),  # among the car's links or servers; 0 is the fastest or the nearest
        ("speed", "f8"),  # of the CPU, as a fraction of its full speed
        ("power_w", "f8"),  # for sending
    ]
)


def menu_of(scenario: Any) -> np.ndarray:
    """An `ENTRY` for each choice but drop, (C,)."""
    powers_w, servers = scenario.uplink_power_levels_w, range(scenario.server_choices)
    entries = [
        *((OWN, 0, speed, 0.0) for speed in scenario.cpu_speed_levels),
        *((HELPER, rank, 1.0, scenario.send_power_w) for rank in range(scenario.helper_choices)),
        *((SERVER, rank, 1.0, power_w) for rank in servers for power_w in powers_w),
        *[(CLOUD, 0, 1.0, powers_w[0])] * (scenario.cloud_cpu_hz > 0),
    ]
    return np.array(entries, ENTRY)


class Constants(NamedTuple):
    """Named as the scenario's fields. A pair is the (low, high) of a range."""

    tick_s: float
    ticks_per_slot: int
    report_delay_slots: int
    deadline_s: tuple[float, float]
    priority: tuple[float, float]
    edge_cpu_hz: tuple[float, float]
    drop_penalty_s: float
    energy_weight_s_per_j: float
    cpu_capacitance: float
    cloud_cpu_hz: float
    cloud_latency_s: float
    rate_error_db: float
    band: Medium  # of a server, for a car that sends with 1 W

    @classmethod
    def of(cls, scenario: Any) -> "Constants":
        return cls(
            scenario.slot_s / scenario.ticks_per_slot,
            scenario.ticks_per_slot,
            scenario.report_delay_slots,
            ends(scenario.deadline_s),
            ends(scenario.priority),
            ends(scenario.edge_cpu_hz),
            float(scenario.drop_penalty_s),
            float(scenario.energy_weight_s_per_j),
            float(scenario.cpu_capacitance),
            float(scenario.cloud_cpu_hz),
            float(scenario.cloud_latency_s),
            float(scenario.rate_error_db),
            uplink_medium(scenario, power_w=1.0),
        )
