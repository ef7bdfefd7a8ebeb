"""The way to train on VFCJoint-v0."""

from ...methods import USES_MODEL, Method
from ...split.learners import HELD_OUT

METHODS = (
    Method(
        algo="gradient",
        learner=f"{__name__}.gradient:JointLearner",
        agent="vfc_agents.joint.agent:JointAgent",
        held_out=HELD_OUT,
        learning=USES_MODEL,
        steps={"radio": 24_000},
        settings={"action_mode": "radio"},
        run_name="joint",
    ),
)
