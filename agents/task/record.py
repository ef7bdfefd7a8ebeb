"""VFCTask-v0, as shared code sees it."""

from ..record import register
from .learners import METHODS
from .scoring import TaskScoring

_POLICIES = {
    "local": "baselines.simple:Local",
    "edge": "baselines.simple:Edge",
    "random": "baselines.simple:Random",
    "greedy": "baselines.simple:Greedy",
    "greedy-per-car": "baselines.simple:GreedyPerCar",
    "drift": "baselines.drift:Drift",
    "drift-per-car": "baselines.drift:DriftPerCar",
    "rollout": "baselines.rollout:Rollout",
    "pretrained": "agent:load_pretrained",
    "pretrained-per-car": "agent:load_pretrained_per_car",
    "pso": "baselines.search:PSO",
    "cmaes": "baselines.search:CMAES",
    "hindsight": "baselines.hindsight:Replay",
}
_ON_REQUEST = ("pso", "cmaes")  # too slow for the default table

RECORD = register(
    "VFCTask-v0",
    package=__package__,
    scoring=TaskScoring(),
    policies=_POLICIES,
    learners=METHODS,
    default_policies=tuple(name for name in _POLICIES if name not in _ON_REQUEST),
    episodes=16,
    episode_slots=100,
)
