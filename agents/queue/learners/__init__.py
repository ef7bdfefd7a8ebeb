"""The ways to train on VFCQueue-v0. A default budget is up to 12 minutes on one core."""

from functools import partial
from typing import Any

from ...learners import ippo_method, mappo_method
from ...methods import STOCK, USES_MODEL, Method

_AGENTS = "vfc_agents.queue.agent"
_method = partial(
    Method,
    steps={"full": 300_000},
    gamma=0.95,
    rivals=("diffusion", "drift"),
    run_name="queue-{algo}-{policy}",
)
_gradient = partial(
    _method,
    algo="gradient",
    learner=f"{__name__}.gradient:GradientLearner",
    learning=USES_MODEL,
    can_vary=True,
)
_twins = partial(
    _method, learner=f"{__name__}.ppo:TwinPPO", agent=f"{_AGENTS}:PlainAgent", width=24
)
_PER_CAR: dict[str, Any] = {
    "steps": 13_000_000,  # of one car each
    "width": 32,
    "gamma": 0.99,  # with less, putting work off looks like saving its energy
    "tuning": {
        "rows": 1280,
        "horizon": 25,
        "epochs": 1,
        "learning_rate": 6e-3,
        "entropy_weight": 0.0,
        "gae_lambda": 0.9,
        "first_mean": 0.6,  # at half speed the queues overflow, and no single action shows
        "first_log_std": -0.3,
        "copies": 8,
    },
    "rivals": ("all-ones", "diffusion"),
    "run_name": "queue-{algo}",
}

METHODS = (
    _gradient(agent=f"{_AGENTS}:PriceAgent", steps={"full": 600_000}),
    _gradient(policy="per-car", agent=f"{_AGENTS}:PerCarAgent", steps={"full": 400_000}, width=48),
    _twins(algo="ppo"),
    _twins(algo="twin-ppo"),
    _method(algo="ppo", **STOCK),
    _method(algo="sac", **STOCK),
    ippo_method(**_PER_CAR),
    mappo_method(**_PER_CAR),
)
