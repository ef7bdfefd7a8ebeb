"""VFCJoint-v0, as shared code sees it."""

from dataclasses import replace

from ..split.record import RECORD as SPLIT
from .scoring import JointScoring

RECORD = replace(
    SPLIT,
    id="VFCJoint-v0",
    package=__package__,
    observation_key="min_link_rate",
    scoring=JointScoring(),
    policies={"joint": "baselines.search:JointSearch"},
    default_policies=("local", "optimal", "joint"),
    extends=SPLIT,
)
