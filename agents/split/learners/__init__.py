"""The ways to train on VFC-v0. A default budget is a few minutes on one core, at 40 cars."""

from ...training.methods import MODEL_FREE, USES_MODEL, Method, Training, stock_methods

_HERE = "split.learners"
_PPO_STEPS = {"full": 300_000, "allocation": 100_000}
_SAC_STEPS = dict.fromkeys(_PPO_STEPS, 300_000)
_GRADIENT_STEPS = _PPO_STEPS | {"full": 250_000}

TRAINING = Training(
    methods=(
        Method("ppo", "graph", f"{_HERE}.link_ppo:FormulaPPO", USES_MODEL, _PPO_STEPS, 16, 2),
        Method("twin-ppo", "graph", f"{_HERE}.link_ppo:TwinPPO", MODEL_FREE, _PPO_STEPS),
        # It learns from rewards alone, but its network's features are the model's times.
        Method("sac", "graph", f"{_HERE}.sac:GraphSacLearner", USES_MODEL, _SAC_STEPS),
        Method(
            "gradient", "graph", f"{_HERE}.gradient:GradientLearner", USES_MODEL, _GRADIENT_STEPS
        ),
        *stock_methods(_PPO_STEPS, _SAC_STEPS),
    ),
    held_out=f"{_HERE}.held_out:HeldOut",
)
