"""VFC-v0, as shared code sees it."""

from vfc_gym.envs.split.actions import encode

from ..record import register
from .learners import METHODS
from .scoring import SplitScoring

_POLICIES = {
    "local": "baselines.simple:Local",
    "random": "baselines.simple:Random",
    "equal": "baselines.simple:Equal",
    "optimal": "baselines.simple:Optimal",
    "best-helpers": "baselines.simple:BestHelpers",
    "rbmm": "baselines.rbmm:RBMM",
    "vlc-only": "baselines.rbmm:VLCOnly",
    "rf-only": "baselines.rbmm:RFOnly",
    "pso": "baselines.pso:PSO",
    "cmaes": "baselines.cmaes:CMAES",
    "pretrained": "agent:load_pretrained",
}

RECORD = register(
    "VFC-v0",
    package=__package__,
    encode=encode,
    scoring=SplitScoring(),
    policies=_POLICIES,
    learners=METHODS,
    default_policies=tuple(name for name in _POLICIES if name != "best-helpers"),
    mode_policies={"discrete": ("local", "best-helpers", "optimal")},
    episodes=32,
    episode_slots=3,  # a new road tells more than another slot on the same one
)
