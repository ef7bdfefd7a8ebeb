"""The settings of a simulation, their checks and their file format."""

from .fields import MAX_VEHICLES, OBJECT_FIELDS, Scenario
from .files import (
    load_scenario,
    make_scenario,
    parse_setting,
    road_scenario,
    scenario_for,
    scenario_to_dict,
    scenario_to_toml,
    suite_files,
)

__all__ = [
    "MAX_VEHICLES",
    "OBJECT_FIELDS",
    "Scenario",
    "load_scenario",
    "make_scenario",
    "parse_setting",
    "road_scenario",
    "scenario_for",
    "scenario_to_dict",
    "scenario_to_toml",
    "suite_files",
]
