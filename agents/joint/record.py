"""VFCJoint-v0, as shared code sees it."""

from ..record import register
from ..split.record import RECORD as SPLIT
from .learners import METHODS
from .scoring import JointScoring

RECORD = register(
    "VFCJoint-v0",
    package=__package__,
    scoring=JointScoring(),
    policies={"joint": "baselines.search:JointSearch"},
    learners=METHODS,
    default_policies=("local", "optimal", "joint"),
    mode_policies=SPLIT.mode_policies,
    extends=SPLIT,
    episodes=SPLIT.episodes,
    episode_slots=SPLIT.episode_slots,
)
