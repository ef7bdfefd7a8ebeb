"""The ways to train the network."""

from ...training.methods import Method, Training

TRAINING = Training(
    methods=(
        Method("gradient", "graph", "joint.learners.gradient:JointLearner", {"radio": 24_000}),
    ),
    held_out="split.learners.held_out:HeldOut",
    run_name="joint",
    settings={"action_mode": "radio"},
)
