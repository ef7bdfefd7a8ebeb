"""The fields that VFCQueue-v0 adds to a scenario. docs/queue.md gives each default's source."""

from dataclasses import dataclass

from ...errors import InputError
from ...scenario import MAX_VEHICLES, Scenario
from ...scenario.fields import LeftOut, setting
from ...scenario.rules import Number, NumberOrRange, Points

MAX_SERVERS = MAX_VEHICLES


def _one_intensity(name: str, value: object) -> float:
    checked = NumberOrRange(1e-3, 1e9, "cycles per bit")(name, value)
    if isinstance(checked, tuple):
        raise InputError(
            f"{name} must be one number in VFCQueue-v0, whose queues count bits, not the range "
            f"{value!r}; vary task_bits instead."
        )
    return checked


@dataclass(frozen=True, kw_only=True)
class QueueScenario(Scenario):
    """A `Scenario` with bursts of tasks, buffers, energy and edge servers."""

    environment = "VFCQueue-v0"

    cycles_per_bit: float = setting(LeftOut(650), _one_intensity)
    burst_slots: float = setting(10.0, Number(1, 1e9, "slots"))
    buffer_s: float = setting(2.0, Number(0, 1e6, "seconds"))
    drop_penalty_s: float = setting(4.0, Number(0, 1e6, "seconds"))

    energy_weight_s_per_j: float = setting(0.2, Number(0, 1e6, "seconds per joule"))
    cpu_capacitance: float = setting(1e-27, Number(0, 1e-18, "W/Hz³", usual=(0, 1e-24)))
    send_power_w: float = setting(0.1, Number(0, 1e3, "watts", usual=(0, 10)))

    edge_cpu_hz: float = setting(1e10, Number(0, 1e15, "hertz", usual=(1e6, 1e15)))
    edge_spacing_m: float = setting(300.0, Number(1, 1e7, "metres", usual=(10, 1e7)))
    edge_positions_m: tuple[tuple[float, float], ...] | None = setting(None, Points(MAX_SERVERS))
    uplink_bandwidth_hz: float = setting(2e6, Number(1e-3, 1e11, "hertz", usual=(1e4, 1e11)))

    def __post_init__(self, _is_copy: bool) -> None:
        super().__post_init__(_is_copy)
        if 0 < self.edge_cpu_hz < 1:
            raise InputError("edge_cpu_hz must be at least 1 hertz, or 0 for no servers.")

    @property
    def task_chances(self) -> tuple[float, float, float]:
        """A car is as often busy as in VFC-v0, in runs of `burst_slots` where that is possible."""
        busy = super().task_chances[0]
        stop = min(1 / self.burst_slots, (1 - busy) / busy) if busy else 1.0
        return busy, 1 - stop, min(1.0, stop * busy / (1 - busy)) if busy < 1 else 1.0
