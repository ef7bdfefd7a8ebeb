"""The ways to train the network. A default budget is a few minutes on one core, at 40 cars."""

from ...training.methods import Method, Training

_PPO_STEPS = {"full": 300_000, "allocation": 100_000}
_SAC_STEPS = dict.fromkeys(_PPO_STEPS, 300_000)

TRAINING = Training(
    methods=(
        Method("ppo", "graph", "split.learners.sb3:SB3Learner", _PPO_STEPS),
        Method("ppo", "mlp", "split.learners.sb3:SB3Learner", _PPO_STEPS),
        Method("sac", "graph", "split.learners.sb3:SB3Learner", _SAC_STEPS),
        Method("sac", "mlp", "split.learners.sb3:SB3Learner", _SAC_STEPS),
        Method(
            "gradient",
            "graph",
            "split.learners.gradient:GradientLearner",
            _PPO_STEPS | {"full": 250_000},
        ),
    ),
    held_out="split.learners.held_out:HeldOut",
)
