"""What defines a training run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from vfc_gym import InputError, Scenario
from vfc_gym.scenario import scenario_to_dict
from vfc_gym.scenario.rules import Count

from ..methods import Method
from ..record import default_record, record_of

_RULES = {
    "steps": Count(1, 10**12),
    "seed": Count(0, 2**63 - 1),
    "width": Count(1, 1024),
    "rounds": Count(1, 32),
}
ADDITIONS = {"vary": False}  # what a config.json that lacks them stands for


@dataclass(frozen=True, kw_only=True)
class RunConfig:
    """The settings of a run, as its config.json keeps them.

    `steps` counts the steps of the environment that the method trains in.
    """

    env: str = field(default_factory=lambda: default_record().id)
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
        default_steps(self.method, self.scenario)  # refuses an action mode that it does not take
        if not self.method.can_vary and self.vary:
            raise InputError(f"--algo {self.algo} on {self.env} cannot --vary; leave that out.")

    @property
    def method(self) -> Method:
        """The environment's method for `algo` and `policy`."""
        return method_for(self.env, self.algo, self.policy)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        values = {spec.name: getattr(self, spec.name) for spec in fields(self)}
        return values | {"scenario": scenario_to_dict(self.scenario)}


def method_for(env_id: str, algo: str | None, policy: str | None) -> Method:
    """The environment's first method that suits the arguments; None suits any."""
    methods = record_of(env_id).learners
    if not methods:
        raise InputError(f"{env_id} offers no learner; train on it with a library of your own.")
    for method in methods:
        if algo in (None, method.algo) and policy in (None, method.policy):
            return method
    choices = ", ".join(f"--algo {method.algo} --policy {method.policy}" for method in methods)
    raise InputError(f"{env_id} has no such learner; choose from {choices}.")


def default_steps(method: Method, scenario: Scenario) -> int:
    """The method's budget in the scenario's action mode."""
    if not isinstance(method.steps, Mapping):
        return method.steps
    if scenario.action_mode not in method.steps:
        raise InputError(f"This learner needs action_mode {' or '.join(method.steps)}.")
    return method.steps[scenario.action_mode]
