"""The scenario fields that VFCTask-v0 reads."""

from ...errors import InputError
from ...scenario import Scenario
from ...scenario.declarations import BURSTS, ENERGY, SERVERS, Declaration
from ...scenario.fields import ends


def _check(scenario: Scenario) -> None:
    if scenario.action_mode != "full":
        raise InputError(
            f'action_mode "{scenario.action_mode}" belongs to another environment. An action of '
            "VFCTask-v0 is always one choice, so leave action_mode out."
        )
    check_deadline(ends(scenario.deadline_s)[0], scenario)


def check_deadline(deadline_s: float, scenario: Scenario, opening: str = "There is a") -> None:
    """Refuse a deadline that no task could meet."""
    tick_s = scenario.slot_s / scenario.ticks_per_slot
    if deadline_s < tick_s * (1 - 1e-9):  # exactly one tick is allowed, however it was rounded
        raise InputError(
            f"{opening} deadline_s of {deadline_s:g} s. That is shorter than a tick, which is "
            f"slot_s / ticks_per_slot = {tick_s:g} s, so no task could meet it; raise deadline_s "
            "or ticks_per_slot."
        )


TASK = Declaration(
    "VFCTask-v0",
    defaults={
        **BURSTS,
        **ENERGY,
        **SERVERS,
        "cycles_per_bit": (400.0, 900.0),
        "deadline_s": (0.1, 0.4),
        "priority": 1.0,
        "drop_penalty_s": 1.0,
        "energy_weight_s_per_j": 0.05,
        "edge_spacing_m": 100.0,
        "helper_choices": 3,
        "server_choices": 2,
        "cpu_speed_levels": (1.0,),
        "uplink_power_levels_w": (0.1,),
        "cloud_cpu_hz": 0.0,
        "cloud_latency_s": 0.1,
        "report_delay_slots": 0,
        "rate_error_db": 0.0,
        "ticks_per_slot": 60,
        "extra_cost": None,
    },
    instead={"buffer_s": "Here a node refuses any task that would miss its deadline_s."},
    check=_check,
)
