"""The ways to train on VFCQueue-v0. A default budget is up to 12 minutes on one core."""

from ...training.methods import MODEL_FREE, USES_MODEL, Method, Training, stock_methods

_GRADIENT = "queue.learners.gradient:GradientLearner", USES_MODEL
_TWINS = "queue.learners.ppo:TwinPPO", MODEL_FREE

TRAINING = Training(
    methods=(
        Method("gradient", "graph", *_GRADIENT, {"full": 600_000}, 32, 3, can_vary=True),
        Method("gradient", "per-car", *_GRADIENT, {"full": 400_000}, 48, 3, can_vary=True),
        Method("ppo", "graph", *_TWINS, {"full": 300_000}, 24, 3),
        Method("twin-ppo", "graph", *_TWINS, {"full": 300_000}, 24, 3),
        *stock_methods({"full": 300_000}, {"full": 300_000}),
    ),
    held_out="queue.learners.held_out:HeldOut",
    run_name="queue-{algo}-{policy}",
    rivals=("diffusion", "drift"),
    gamma=0.95,
)
