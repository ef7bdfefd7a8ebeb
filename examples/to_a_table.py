"""Your own agent on three training seeds, beside the baselines, as a LaTeX table.

pip install "vfc-gym[train] @ git+URL" && vfc-examples && python examples/to_a_table.py [STEPS]
"""

import sys

import gymnasium as gym
from gymnasium.wrappers import FlattenObservation
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import vfc_agents

steps = int(sys.argv[1]) if sys.argv[1:] else 50_000
scenario = {"num_vehicles": 10, "episode_slots": 50}


def train(seed: int) -> object:
    env = DummyVecEnv([lambda: FlattenObservation(gym.make("VFCQueue-v0", **scenario))])
    env = VecNormalize(env)
    model = PPO("MlpPolicy", env, n_steps=min(steps, 2048), seed=seed).learn(steps)
    return vfc_agents.trained(model, wrappers=[FlattenObservation], normalizer=env)


policies = {"PPO": [train(seed) for seed in (0, 1, 2)]}
policies |= {name: name for name in ("local", "diffusion", "drift", "hindsight")}
result = vfc_agents.evaluate(policies, env="VFCQueue-v0", out="results/mine", **scenario)
print(result.to_latex())  # also in results/mine/table.tex, beside the figures and the report
