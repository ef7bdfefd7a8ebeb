"""The numbers of a scenario that a slot's cost, or a controller, depends on."""

from typing import NamedTuple

from ...scenario.fields import ends
from .scenario import QueueScenario


class Constants(NamedTuple):
    """Named as the scenario's fields. The probabilities are those of one car in one slot."""

    slot_s: float  # Λ
    cycles_per_bit: float
    mean_task_bits: float  # b
    energy_weight_s_per_j: float  # w
    cpu_capacitance: float
    send_power_w: float
    buffer_s: float
    drop_penalty_s: float
    task_probability: float  # p, that it is busy
    stop_probability: float  # that a busy car turns idle
    start_probability: float  # that an idle car turns busy

    @classmethod
    def of(cls, scenario: QueueScenario) -> "Constants":
        busy, after_busy, after_idle = scenario.task_chances
        return cls(
            scenario.slot_s,
            ends(scenario.cycles_per_bit)[0],
            sum(ends(scenario.task_bits)) / 2,
            scenario.energy_weight_s_per_j,
            scenario.cpu_capacitance,
            scenario.send_power_w,
            scenario.buffer_s,
            scenario.drop_penalty_s,
            busy,
            1 - after_busy,
            after_idle,
        )
