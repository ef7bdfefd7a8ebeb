"""VFCQueue-v0, as shared code sees it."""

from vfc_gym.envs.queue.actions import encode

from ..record import register
from .learners import METHODS
from .scoring import QueueScoring

_POLICIES = {
    "local": "baselines.simple:Local",
    "edge": "baselines.simple:Edge",
    "all-ones": "baselines.simple:AllOnes",
    "random": "baselines.simple:Random",
    "myopic": "baselines.planning:Myopic",
    "backpressure": "baselines.backpressure:Backpressure",
    "diffusion": "baselines.diffusion:Diffusion",
    "drift": "baselines.planning:Drift",
    "mpc": "baselines.planning:MPC",
    "pretrained": "agent:load_pretrained",
    "pretrained-per-car": "agent:load_pretrained_per_car",
    "pso": "baselines.search:PSO",
    "cmaes": "baselines.search:CMAES",
    "hindsight": "baselines.hindsight:Replay",
}
_ON_REQUEST = ("pso", "cmaes")  # too slow for the default table

RECORD = register(
    "VFCQueue-v0",
    package=__package__,
    encode=encode,
    scoring=QueueScoring(),
    policies=_POLICIES,
    learners=METHODS,
    default_policies=tuple(name for name in _POLICIES if name not in _ON_REQUEST),
    episodes=32,  # with fewer, the intervals of the best policies' gaps miss too often
    episode_slots=100,
)
