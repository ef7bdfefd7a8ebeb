"""What defines a training run."""

import pkgutil
from dataclasses import dataclass, fields
from typing import Any

from vfc_gym import InputError, Scenario
from vfc_gym.scenario import scenario_to_dict
from vfc_gym.scenario.rules import Count

from ..record import default_record, record_of
from .methods import Method, Training

_RULES = {
    "steps": Count(1, 10**12),
    "seed": Count(0, 2**63 - 1),
    "width": Count(1, 1024),
    "rounds": Count(1, 32),
}
ADDITIONS = {"vary": False}  # what a config.json that lacks them stands for


@dataclass(frozen=True, kw_only=True)
class RunConfig:
    """The settings of a run, as its config.json keeps them. `steps` counts slots."""

    env: str = default_record().id
    algo: str = "ppo"
    policy: str = "graph"
    steps: int
    seed: int = 0
    width: int = 32
    rounds: int = 3
    vary: bool = False
    scenario: Scenario

    def __post_init__(self) -> None:
        for name, rule in _RULES.items():
            rule(name, getattr(self, name))
        if not self.method.can_vary and self.vary:
            raise InputError(f"--algo {self.algo} on {self.env} cannot --vary; leave that out.")

    @property
    def method(self) -> Method:
        """The environment's method for `algo` and `policy`."""
        return method_for(self.env, self.scenario, self.algo, self.policy)

    @property
    def full(self) -> bool:
        """Whether the agent decides the partition too."""
        return self.scenario.action_mode == "full"

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        values = {spec.name: getattr(self, spec.name) for spec in fields(self)}
        return values | {"scenario": scenario_to_dict(self.scenario)}


def training_of(env_id: str) -> Training:
    """What the environment's record says of training."""
    return record_of(env_id).module("learners").TRAINING


def method_for(env_id: str, scenario: Scenario, algo: str | None, policy: str | None) -> Method:
    """The environment's first method that suits the arguments; None suits any."""
    methods = training_of(env_id).methods
    for method in methods:
        if algo in (None, method.algo) and policy in (None, method.policy):
            if scenario.action_mode in method.steps:
                return method
            raise InputError(f"This learner needs action_mode {' or '.join(method.steps)}.")
    choices = ", ".join(f"--algo {method.algo} --policy {method.policy}" for method in methods)
    raise InputError(f"{env_id} has no such learner; choose from {choices}.")


def make_part(name: str, *arguments: Any) -> Any:
    """An object of the class that a `Training` names."""
    return pkgutil.resolve_name(f"vfc_agents.{name}")(*arguments)
