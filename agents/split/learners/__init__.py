"""The ways to train on VFC-v0. A default budget is a few minutes on one core, at 40 cars."""

from functools import partial

from ...methods import STOCK, USES_MODEL, Method

HELD_OUT = f"{__name__}.held_out:FirstSlots"
_SAC_STEPS = {"full": 300_000, "allocation": 300_000}
_method = partial(
    Method,
    agent="vfc_agents.split.agent:GraphAgent",
    held_out=HELD_OUT,
    steps={"full": 300_000, "allocation": 100_000},
)
_with_model = partial(_method, learning=USES_MODEL)
_stock = partial(_method, **{**STOCK, "agent": "vfc_agents.split.agent:SlotStockAgent"})

METHODS = (
    _with_model(algo="ppo", learner=f"{__name__}.link_ppo:FormulaPPO", width=16, rounds=2),
    _method(algo="twin-ppo", learner=f"{__name__}.link_ppo:TwinPPO"),
    # It learns from rewards alone, but its network's features are the model's times.
    _with_model(algo="sac", learner=f"{__name__}.sac:GraphSacLearner", steps=_SAC_STEPS),
    _with_model(
        algo="gradient",
        learner=f"{__name__}.gradient:GradientLearner",
        steps={"full": 250_000, "allocation": 100_000},
    ),
    _stock(algo="ppo"),
    _stock(algo="sac", steps=_SAC_STEPS),
)
