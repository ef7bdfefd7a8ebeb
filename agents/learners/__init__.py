"""Textbook, model-free learners for any environment whose observation or car's view is flat.

An environment lists those that it offers, and gives each its budget and its `tuning`.
"""

from functools import partial

from ..methods import Method

_method = partial(Method, policy="mlp", width=64, rounds=2)
_central = partial(_method, agent=f"{__name__}.agent:FlatAgent")
_per_car = partial(_method, agent=f"{__name__}.agent:FlatCarAgent")

ppo_method = partial(_central, algo="ppo", learner=f"{__name__}.ppo:PPO")
dqn_method = partial(_central, algo="dqn", learner=f"{__name__}.dqn:DQN")
ippo_method = partial(_per_car, algo="ippo", learner=f"{__name__}.ppo:IPPO")
mappo_method = partial(_per_car, algo="mappo", learner=f"{__name__}.ppo:MAPPO")
