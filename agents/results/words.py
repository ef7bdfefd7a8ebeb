"""Each scenario field in the words and the unit that a paper's figure or table gives it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..escaping import printable, value_text

# A unit that begins with * takes a prefix, such as k or M.
WORDS = {
    "slot_s": ("Slot length", "*s"),
    "episode_slots": ("Slots per episode", ""),
    "action_mode": ("Action mode", ""),
    "task_rate_hz": ("Task rate per vehicle", "tasks/s"),
    "task_bits": ("Task size", "*bit"),
    "cycles_per_bit": ("Computation intensity", "cycles/bit"),
    "cpu_hz": ("Vehicle CPU speed", "*Hz"),
    "arrivals": ("Task arrivals", ""),
    "num_vehicles": ("Number of vehicles", ""),
    "road_length_m": ("Road length", "m"),
    "num_lanes": ("Number of lanes", ""),
    "lane_width_m": ("Lane width", "m"),
    "vehicle_length_m": ("Vehicle length", "m"),
    "vehicle_width_m": ("Vehicle width", "m"),
    "min_gap_m": ("Least gap between vehicles", "m"),
    "desired_speed_mps": ("Desired speed", "m/s"),
    "desired_speed_spread": ("Relative spread of desired speeds", ""),
    "headway_s": ("Time headway", "s"),
    "acceleration_mps2": ("Acceleration", "m/s²"),
    "braking_mps2": ("Comfortable braking", "m/s²"),
    "idm_exponent": ("IDM exponent", ""),
    "trace": ("Trace", ""),
    "trace_window_s": ("Trace window", "s"),
    "trace_area_m": ("Trace area", "m"),
    "trace_location": ("Trace location", ""),
    "mobility": ("Mobility model", ""),
    "links": ("Links", ""),
    "min_link_rate_bps": ("Least link rate", "*bit/s"),
    "rf_model": ("RF model", ""),
    "rf_subchannels": ("RF subchannels", ""),
    "rf_bandwidth_hz": ("RF subchannel bandwidth", "*Hz"),
    "rf_power_w": ("RF power", "*W"),
    "rf_noise_w_per_hz": ("RF noise density", "W/Hz"),
    "rf_carrier_hz": ("RF carrier frequency", "*Hz"),
    "rf_path_loss_exponent": ("RF path-loss exponent", ""),
    "rf_shadowing_db": ("RF shadowing deviation", "dB"),
    "rf_shadowing": ("RF shadowing", ""),
    "rf_antenna_height": ("RF antenna height", ""),
    "weather": ("Weather", ""),
    "headlamp_model": ("Headlamp model", ""),
    "taillight_model": ("Taillight model", ""),
    "vlc_subchannels": ("VLC subchannels", ""),
    "vlc_bandwidth_hz": ("VLC subchannel bandwidth", "*Hz"),
    "vlc_power_w": ("VLC power", "*W"),
    "vlc_noise_a2_per_hz": ("VLC noise density", "A²/Hz"),
    "lamp_spacing_m": ("Lamp spacing", "m"),
    "photodiode_diameter_m": ("Photodiode diameter", "*m"),
    "taillight_half_angle_deg": ("Taillight half angle", "degrees"),
    "burst_slots": ("Mean burst length", "slots"),
    "buffer_s": ("Buffer size", "*s"),
    "drop_penalty_s": ("Drop penalty", "*s"),
    "energy_weight_s_per_j": ("Energy weight", "s/J"),
    "cpu_capacitance": ("CPU capacitance", "W/Hz³"),
    "send_power_w": ("Sending power", "*W"),
    "edge_cpu_hz": ("Server CPU speed", "*Hz"),
    "edge_spacing_m": ("Server spacing", "m"),
    "edge_layout": ("Server layout", ""),
    "edge_positions_m": ("Server positions", "m"),
    "uplink_bandwidth_hz": ("Uplink bandwidth", "*Hz"),
    "cloud_cpu_hz": ("Cloud CPU speed", "*Hz"),
    "cloud_latency_s": ("Cloud latency", "*s"),
    "deadline_s": ("Deadline", "*s"),
    "priority": ("Task priority", ""),
    "helper_choices": ("Helpers to choose from", ""),
    "server_choices": ("Servers to choose from", ""),
    "cpu_speed_levels": ("Relative CPU speed levels", ""),
    "uplink_power_levels_w": ("Uplink power levels", "*W"),
    "report_delay_slots": ("Report delay", "slots"),
    "rate_error_db": ("Error of rate estimates", "dB"),
    "ticks_per_slot": ("Ticks per slot", ""),
    "extra_cost": ("Extra cost", ""),
    "num_servers": ("Number of servers", ""),  # no field, but it follows from them
}
_RANGES = "task_bits cycles_per_bit cpu_hz edge_cpu_hz deadline_s priority trace_window_s".split()  # noqa: SIM905
_PREFIXES = {1e9: "G", 1e6: "M", 1e3: "k", 1: "", 1e-3: "m", 1e-6: "µ"}


class Quantity(NamedTuple):
    """A field as it is shown. Its values are divided by `size`, which gives them in `unit`."""

    name: str
    words: str
    unit: str
    size: float

    @property
    def label(self) -> str:
        """`Task size (kbit)`."""
        return f"{self.words} ({self.unit})" if self.unit else self.words

    @property
    def in_sentence(self) -> str:
        """`task size`, but `RF power`."""
        return re.sub(r"^[A-Z](?=[a-z])", lambda first: first[0].lower(), self.words)

    def text(self, value: Any) -> str:
        """A value without the unit: `300 to 500`, `thick fog`."""
        if self.name not in WORDS:
            return value_text(value)
        if isinstance(value, list | tuple):
            parts = (f"({self.text(v)})" if np.ndim(v) else self.text(v) for v in value)
            return (" to " if self.name in _RANGES else ", ").join(parts)
        if isinstance(value, int | float):
            return f"{value / self.size:.12g}"
        return printable(value).replace("_", " " if str(value).isidentifier() else "_")


def quantity(name: str, values: Sequence[Any] = ()) -> Quantity:
    """The field, in the unit that suits `values`. A user's own keyword keeps its name."""
    words, unit = WORDS.get(name, (printable(name), ""))
    if not unit.startswith("*"):
        return Quantity(name, words, unit, 1)
    parts = (part for v in values for part in (v if isinstance(v, list | tuple) else [v]))
    largest = max((part for part in parts if isinstance(part, int | float)), default=1)
    size = next((size for size in _PREFIXES if size <= largest), 1)
    return Quantity(name, words, _PREFIXES[size] + unit[1:], size)


def settings_words(settings: Mapping[str, Any]) -> str:
    """`Vehicle CPU speed: 1 GHz; Weather: thick fog`."""
    shown = ((quantity(name, [value]), value) for name, value in settings.items())
    return "; ".join(f"{q.words}: {q.text(value)} {q.unit}".strip() for q, value in shown)
