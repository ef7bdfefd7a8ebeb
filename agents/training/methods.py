"""How an environment says what can be trained on it: `TRAINING` in its `learners/__init__.py`.

Classes are named as "module:attribute" within this package, since torch loads slowly.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

MODEL_FREE, USES_MODEL = "model-free", "uses the model"


class Method(NamedTuple):
    """What `--algo` and `--policy` select.

    Attributes:
        learning: `MODEL_FREE` if it sees only observations, rewards and infos, and evaluates no
            formula of the model in its update or its network; else `USES_MODEL`.
        steps: The default budget in each action mode that it takes.
        width, rounds: The default size of its network.
        can_vary: Whether it takes `--vary`.
    """

    algo: str
    policy: str
    learner: str
    learning: str
    steps: Mapping[str, int]
    width: int = 32
    rounds: int = 3
    can_vary: bool = False


@dataclass(frozen=True, kw_only=True)
class Training:
    """An environment's ways to train.

    Attributes:
        methods: Flags that are left out are those of the first method that suits the others.
        held_out: A class that is made from a `RunConfig`, and has `gap(policy)`.
        run_name: That of a new run's folder.
        settings: Scenario fields that training sets unless --set does.
        rivals: The policies beside which a finished run is scored.
        gamma: The discount for Stable-Baselines3's algorithms.
    """

    methods: tuple[Method, ...]
    held_out: str
    run_name: str = "{algo}"
    settings: Mapping[str, Any] = field(default_factory=dict)
    rivals: tuple[str, ...] = ("local",)
    gamma: float = 0.0


def stock_methods(steps: Mapping[str, int], sac_steps: Mapping[str, int]) -> tuple[Method, ...]:
    """Stable-Baselines3's PPO and SAC with its own network, which suit any environment."""
    budgets = {"ppo": steps, "sac": sac_steps}
    learner = "training.sb3:SB3Learner"
    return tuple(Method(algo, "mlp", learner, MODEL_FREE, budgets[algo]) for algo in budgets)
