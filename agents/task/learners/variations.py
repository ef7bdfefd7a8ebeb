"""The random scenarios of --vary. They keep the weather, the radio and the reports as they are."""

from dataclasses import replace
from typing import Any

import numpy as np

from vfc_gym import InputError

# A variation multiplies each of these fields, with that chance, by a factor in its range.
_CHANCE = 0.3
_FACTORS = {
    "task_rate_hz": (0.3, 3.0),
    "task_bits": (0.4, 1.6),
    "cycles_per_bit": (0.5, 1.5),
    "burst_slots": (0.3, 3.0),
    "deadline_s": (0.5, 2.5),
    "drop_penalty_s": (0.4, 3.0),
    "energy_weight_s_per_j": (0.2, 12.0),
    "cpu_hz": (0.6, 2.0),
    "edge_cpu_hz": (0.3, 4.0),
    "edge_spacing_m": (0.5, 3.0),
    "uplink_bandwidth_hz": (0.4, 4.0),
    "rf_bandwidth_hz": (0.4, 3.0),
}


def varied(scenario: Any, rng: np.random.Generator) -> Any:
    """A random variation of `scenario`, or `scenario` itself if the drawn one is not valid."""

    def scaled(name: str, factor: Any) -> Any:
        value = np.multiply(changes.get(name, getattr(scenario, name)), factor)
        return tuple(value.tolist()) if value.ndim else float(value)

    changes: dict[str, Any] = {}
    for name, factors in _FACTORS.items():
        if rng.random() < _CHANCE:
            changes[name] = scaled(name, np.exp(rng.uniform(*np.log(factors))))
    spread = 1 + rng.uniform(0, 0.6) * np.array([-1, 1])
    others: list[dict[str, Any]] = [
        {"priority": (1.0, rng.uniform(1, 5))},
        {"helper_choices": int(rng.integers(6)), "server_choices": int(rng.integers(1, 4))},
        {"cpu_speed_levels": (1.0, *np.sort(rng.uniform(0.4, 0.9, 2))[::-1].tolist())},
        {"uplink_power_levels_w": (0.1, rng.uniform(0.01, 0.1), rng.uniform(0.1, 0.5))},
        {"cloud_cpu_hz": rng.uniform(1e10, 1e11), "cloud_latency_s": rng.uniform(0.02, 0.2)},
        {"edge_cpu_hz": scaled("edge_cpu_hz", spread)},
    ]
    # Unequal cars never meet a changed energy weight: the suite holds that pair out.
    if "energy_weight_s_per_j" not in changes:
        others.append({"cpu_hz": scaled("cpu_hz", spread)})
    for other in others:
        changes |= other if rng.random() < _CHANCE * 2 / 3 else {}
    if rng.random() < 0.5 and scenario.trace is None and scenario.mobility is None:
        cars = scenario.num_vehicles
        changes["num_vehicles"] = max(1, round(cars * rng.uniform(0.15, 1.6)))
        stretch = changes["num_vehicles"] / cars * rng.uniform(0.8, 2)
        changes["road_length_m"] = scenario.road_length_m * max(0.4, stretch)
    try:
        return replace(scenario, **changes)
    except InputError:
        return scenario
