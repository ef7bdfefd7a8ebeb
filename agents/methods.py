"""How an environment's record says what can be trained on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

MODEL_FREE, USES_MODEL = "model-free", "uses the model"


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way to train, which `--algo` and `--policy` select.

    Classes are named as "package.module:Class", so that torch loads only when training starts.

    Attributes:
        learner: A `Learner`, which trains the weights in torch.
        agent: A `NetworkAgent`, which acts with those weights in NumPy.
        held_out: A `HeldOut`, which scores the agent after each round of training.
        per_car: Whether it plays the per-car form, so that its agent answers one car's view.
        learning: `MODEL_FREE` if it sees only observations, rewards and infos, and evaluates no
            formula of the model in its update or its network; else `USES_MODEL`.
        steps: The default budget. A mapping gives one for each action mode that the method takes.
        width, rounds: The default size of its network.
        gamma: The discount, for learners that serve several environments.
        tuning: Their other hyperparameters, where the learner's defaults do not suit.
        settings: Scenario fields that training sets unless --set does.
        can_vary: Whether it takes `--vary`.
        rivals: The policies beside which a finished run is scored.
        run_name: The name of a new run's folder.
    """

    algo: str
    policy: str = "graph"
    learner: str
    agent: str
    held_out: str = "vfc_agents.training.held_out:HeldOut"
    per_car: bool = False
    learning: str = MODEL_FREE
    steps: int | Mapping[str, int]
    width: int = 32
    rounds: int = 3
    gamma: float = 0.0
    tuning: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    can_vary: bool = False
    rivals: tuple[str, ...] = ("local",)
    run_name: str = "{algo}"


# Stable-Baselines3's own PPO and SAC, which suit any Dict of observations and Box of actions.
STOCK: Mapping[str, Any] = {
    "policy": "mlp",
    "learner": "vfc_agents.training.sb3:SB3Learner",
    "agent": "vfc_agents.training.stock_agent:StockAgent",
}
