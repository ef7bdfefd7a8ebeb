"""The ways to train the network."""

from ...training.methods import USES_MODEL, Method, Training

TRAINING = Training(
    methods=(
        Method(
            "gradient",
            "graph",
            "joint.learners.gradient:JointLearner",
            USES_MODEL,
            {"radio": 24_000},
        ),
    ),
    held_out="split.learners.held_out:HeldOut",
    run_name="joint",
    settings={"action_mode": "radio"},
)
