"""The scenario fields that VFCQueue-v0 reads. docs/queue.md gives each default's source."""

from ...errors import InputError
from ...scenario import Scenario
from ...scenario.declarations import BURSTS, ENERGY, SERVERS, Declaration

QueueScenario = Scenario  # Pickles of earlier releases name this class.


def _check(scenario: Scenario) -> None:
    if isinstance(scenario.cycles_per_bit, tuple):
        raise InputError(
            "cycles_per_bit must be one number in VFCQueue-v0, whose queues count bits, not the "
            f"range {scenario.cycles_per_bit}; vary task_bits instead."
        )
    if isinstance(scenario.edge_cpu_hz, tuple):
        raise InputError(
            f"edge_cpu_hz must be one number in VFCQueue-v0, not the range {scenario.edge_cpu_hz}; "
            "VFCTask-v0 has servers of different speeds."
        )


QUEUE = Declaration(
    "VFCQueue-v0",
    defaults={
        **BURSTS,
        **ENERGY,
        **SERVERS,
        "cycles_per_bit": 650.0,
        "buffer_s": 2.0,
        "drop_penalty_s": 4.0,
        "edge_layout": "roadside",
    },
    instead={
        "deadline_s": "Here work has no deadline, but buffer_s limits how much of it may wait.",
        "helper_choices": "Here rf_subchannels limits a car's helpers.",
        "cpu_speed_levels": "Here the action sets each CPU's speed.",
    },
    replaced_by_arrivals=("burst_slots",),  # task_rate_hz and task_bits still scale the reward
    check=_check,
)
