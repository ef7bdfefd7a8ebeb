"""Your own agent on three training seeds, beside the baselines, as a LaTeX table.

pip install "vfc-gym[train] @ git+URL" && vfc-examples && python examples/to_a_table.py

Expect about six minutes. Stock PPO then costs about 180 ms a task: 60 % of what greedy costs, and
5 % more than drift, a tuned rule. For a quick try, give fewer [STEPS] and evaluation [SLOTS].
"""

import sys

import torch
from stable_baselines3 import PPO

import vfc_agents

steps = int(sys.argv[1]) if sys.argv[1:] else 100_000
slots = int(sys.argv[2]) if sys.argv[2:] else 100
torch.set_num_threads(1)  # a network this small gains nothing from more


def train(seed: int) -> PPO:
    print(f"Training seed {seed} on {steps:,} tasks", file=sys.stderr)
    return PPO("MlpPolicy", "VFCTask-v0", n_steps=min(steps, 2048), seed=seed).learn(steps)


policies = {"PPO": [train(seed) for seed in (0, 1, 2)]}
policies |= {name: name for name in ("local", "greedy", "drift", "hindsight")}
result = vfc_agents.evaluate(policies, env="VFCTask-v0", out="results/mine", episode_slots=slots)
print(result.to_latex())  # also in results/mine/table.tex, beside the figures and the report
