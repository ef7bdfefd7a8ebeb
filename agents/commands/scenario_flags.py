"""The flags that choose an environment and its scenario, which every command has."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from tyro.conf import arg

from vfc_gym import Scenario
from vfc_gym.envs import env_scenario
from vfc_gym.scenario import OBJECT_FIELDS, parse_setting

from ..evaluation.user_code import dotted, import_object, is_import_path
from ..record import default_record, record_of, records


@dataclass(frozen=True, kw_only=True)
class ScenarioOptions:
    """The flags that choose an environment and its scenario."""

    env: Annotated[str, arg(metavar="{" + ",".join(records()) + "}")] = default_record().id
    """The environment."""

    scenario: Annotated[Path | None, arg(metavar="FILE", help_behavior_hint="")] = None
    """A TOML scenario, or the JSON file of a result or run. Without it, the paper's."""

    set: Annotated[tuple[str, ...], arg(metavar="NAME=VALUE ...", help_behavior_hint="")] = ()
    """Change scenario fields: cpu_hz=1e9 task_bits=2e5,6e5 rf_model=my_module:loss_db."""

    trace: Annotated[Path | None, arg(metavar="FILE", help_behavior_hint="")] = None
    """Replay recorded traffic (SUMO, NGSIM or CSV) in place of the ring road."""

    def __post_init__(self) -> None:
        record_of(self.env)  # refuses an unknown one

    def settings(self) -> dict[str, Any]:
        """The scenario fields that --set and --trace change."""
        settings = dict(map(self.read_setting, self.set))
        return settings if self.trace is None else settings | {"trace": str(self.trace)}

    def read_setting(self, setting: str) -> tuple[str, Any]:
        """Split `name=value`, importing the value if it is a user's `module:attribute`."""
        name, value = parse_setting(setting)
        if name in OBJECT_FIELDS and is_import_path(reference := dotted(str(value))):
            value = import_object(reference)
        return name, value

    def build_scenario(self) -> Scenario:
        """The scenario that the flags describe."""
        return env_scenario(self.env, self.scenario, **self.settings())
