"""The ways to train on VFCTask-v0. A step is a task, and a default budget about a minute."""

from typing import Any

from ...learners import dqn_method, ippo_method, mappo_method, ppo_method
from ...methods import USES_MODEL, Method

_ANY: dict[str, Any] = {"held_out": f"{__name__}.held_out:QuickBounds", "run_name": "task-{algo}"}
_CENTRAL = _ANY | {"agent": f"{__name__}.flat_agent:TaskAgent", "rivals": ("greedy", "drift")}
_PER_CAR = _ANY | {
    "agent": f"{__name__}.flat_agent:TaskCarAgent",
    "rivals": ("greedy-per-car", "drift-per-car"),
    "steps": 1_250_000,
    "gamma": 0.7,
    "tuning": {"rows": 2560, "horizon": 16},
}
_PRICES: dict[str, Any] = _ANY | {
    "algo": "prices",
    "learner": f"{__name__}.prices:PriceLearner",
    "learning": USES_MODEL,
    "width": 48,
    "rounds": 1,
    "can_vary": True,
    "run_name": "task-{algo}-{policy}",
}
_AGENTS = "vfc_agents.task.agent"

METHODS = (
    ppo_method(**_CENTRAL, steps=2_000_000, gamma=0.98, tuning={"gae_lambda": 0.95}),
    dqn_method(**_CENTRAL, steps=750_000, gamma=0.97),
    ippo_method(**_PER_CAR),
    mappo_method(**_PER_CAR),
    Method(
        **_PRICES, policy="mlp", agent=f"{_AGENTS}:PriceAgent", steps=5_000_000, rivals=("drift",)
    ),
    Method(
        **_PRICES,
        policy="per-car",
        agent=f"{_AGENTS}:PerCarPriceAgent",
        per_car=True,
        steps=4_000_000,
        rivals=("drift-per-car",),
    ),
)
