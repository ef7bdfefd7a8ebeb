"""The ways to train on VFCTask-v0. A step is a task, and a default budget a few minutes."""

from typing import Any

from ...learners import dqn_method, ippo_method, mappo_method, ppo_method

_ANY: dict[str, Any] = {"held_out": f"{__name__}.held_out:QuickBounds", "run_name": "task-{algo}"}
_CENTRAL = _ANY | {"agent": f"{__name__}.flat_agent:TaskAgent", "rivals": ("greedy", "drift")}
_PER_CAR = _ANY | {
    "agent": f"{__name__}.flat_agent:TaskCarAgent",
    "rivals": ("greedy-per-car", "drift-per-car"),
    "steps": 5_000_000,
    "gamma": 0.7,
    "tuning": {"rows": 2560, "horizon": 16},
}

METHODS = (
    ppo_method(**_CENTRAL, steps=5_000_000, gamma=0.98),
    dqn_method(**_CENTRAL, steps=2_000_000, gamma=0.97),
    ippo_method(**_PER_CAR),
    mappo_method(**_PER_CAR),
)
