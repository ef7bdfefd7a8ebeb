"""What defines a training run."""

from dataclasses import dataclass, fields
from typing import Any

from vfc_gym import InputError, Scenario
from vfc_gym.errors import unknown
from vfc_gym.scenario import scenario_to_dict
from vfc_gym.scenario.rules import Choice, Count

from ..policy import BASE_ENV, JOINT_ENV

_RULES = {
    "algo": Choice(("ppo", "sac", "gradient")),
    "policy": Choice(("graph", "mlp")),
    "steps": Count(1, 10**12),
    "seed": Count(0, 2**63 - 1),
    "width": Count(1, 1024),
    "rounds": Count(1, 32),
}


@dataclass(frozen=True, kw_only=True)
class RunConfig:
    """The settings of a run, as its config.json keeps them. `steps` counts slots."""

    env: str = BASE_ENV
    algo: str = "ppo"
    policy: str = "graph"
    steps: int
    seed: int = 0
    width: int = 32
    rounds: int = 3
    scenario: Scenario

    def __post_init__(self) -> None:
        for name, rule in _RULES.items():
            rule(name, getattr(self, name))  # type: ignore[operator]
        if self.env not in (env_ids := (BASE_ENV, JOINT_ENV)):
            raise unknown("env", self.env, env_ids)
        suits_joint = self.algo == "gradient" and self.scenario.action_mode == "radio"
        if self.env == JOINT_ENV and not suits_joint:
            raise InputError(
                f"{JOINT_ENV} trains by policy gradient in action_mode radio; "
                "leave out --algo and action_mode."
            )
        if self.algo == "gradient" and self.policy == "mlp":
            raise InputError("--policy mlp is Stable-Baselines3's; use it with --algo ppo or sac.")

    @property
    def full(self) -> bool:
        """Whether the agent decides the partition too."""
        return self.scenario.action_mode == "full"

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        values = {spec.name: getattr(self, spec.name) for spec in fields(self)}
        return values | {"scenario": scenario_to_dict(self.scenario)}


def default_steps(config: RunConfig) -> int:
    """A budget of a few minutes on one core, at 40 cars."""
    if config.env == JOINT_ENV:
        return 24_000
    if config.algo == "sac":
        return 300_000
    if not config.full:
        return 100_000
    return 300_000 if config.algo == "ppo" else 250_000
