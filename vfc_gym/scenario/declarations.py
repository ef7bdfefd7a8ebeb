"""Which of a scenario's fields an environment reads, and with which defaults."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

# Fields that are read together, with defaults that an environment may change.
BURSTS = {"burst_slots": 10.0}
ENERGY = {"energy_weight_s_per_j": 0.2, "cpu_capacitance": 1e-27, "send_power_w": 0.1}
SERVERS = {
    "edge_cpu_hz": 1e10,
    "edge_spacing_m": 300.0,
    "edge_layout": "spread",
    "edge_positions_m": None,
    "uplink_bandwidth_hz": 2e6,
}


@dataclass(frozen=True)
class Declaration:
    """What an environment reads of a scenario, beyond the fields that every environment reads.

    Attributes:
        name: The environment's id.
        defaults: The further fields that it reads, and any common one whose default it changes.
        optional: Groups of fields and defaults. A group is read if the user sets one of its fields.
        instead: For a field that it does not read, a sentence on what does that job here.
        replaced_by_arrivals: The fields that it has no use for when `arrivals` is set.
        check: Raises an `InputError` for a scenario that it cannot play.
    """

    name: str
    defaults: Mapping[str, Any] = field(default_factory=dict)
    optional: tuple[Mapping[str, Any], ...] = ()
    instead: Mapping[str, str] = field(default_factory=dict)
    replaced_by_arrivals: tuple[str, ...] = ("task_rate_hz", "burst_slots")
    check: Callable[[Any], None] = lambda _: None

    def defaults_for(self, set_fields: Collection[str]) -> dict[str, Any]:
        """`defaults`, and the optional groups that these fields ask for."""
        defaults = dict(self.defaults)
        for group in self.optional:
            if any(name in set_fields for name in group):
                defaults |= group
        return defaults


ROAD = Declaration("vfc_gym.Road", optional=(BURSTS, SERVERS))

# By environment id, in the order of registration.
DECLARED: dict[str, Declaration] = {}


def declaration_of(name: str) -> Declaration:
    """That environment's declaration. Any other environment is taken to be built on the road."""
    return DECLARED.get(name, ROAD)
