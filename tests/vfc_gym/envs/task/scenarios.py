"""Small scenarios of VFCTask-v0 with every field in use, and playing them."""

import gymnasium as gym
import numpy as np
from hypothesis import strategies as st


def priced(task):
    """Servers cost by the cycle, and large tasks may use neither their car nor its best helper."""
    costs_s = np.where(task.kind == 2, task.cycles * 1e-10, 0.0)
    costs_s[:2] += np.inf if task.bits > 4.5e5 else 0
    return costs_s


SETTINGS = st.fixed_dictionaries(
    {"num_vehicles": st.integers(1, 9), "episode_slots": st.integers(1, 8)},
    optional={
        "task_rate_hz": st.sampled_from([1, 5, 14]),
        "priority": st.just((1, 4)),
        "cpu_hz": st.just((1e9, 4e9)),
        "edge_cpu_hz": st.sampled_from([0, (2e9, 2e10)]),
        "edge_spacing_m": st.just(20),
        "helper_choices": st.sampled_from([0, 1, 12]),
        "server_choices": st.sampled_from([0, 1, 3]),
        "cpu_speed_levels": st.just((1, 0.5)),
        "uplink_power_levels_w": st.just((0.2, 0.01)),
        "cloud_cpu_hz": st.just(5e10),
        "ticks_per_slot": st.sampled_from([7, 600]),
        "rf_model": st.just("3gpp_highway"),
        "extra_cost": st.just(priced),
        "energy_weight_s_per_j": st.just(0.5),
        "drop_penalty_s": st.sampled_from([0, 0.2]),
    },
)


def played(settings, seed=0, actions_seed=0):
    """The environment, and (task, observation, action, reward, info) for each random action."""
    env, rng = gym.make("VFCTask-v0", **settings), np.random.default_rng(actions_seed)
    observation, _ = env.reset(seed=seed)
    steps, is_over = [], False
    while not is_over:
        task, action = env.unwrapped.task, int(rng.integers(env.action_space.n))
        following, reward, terminated, is_over, info = env.step(action)
        assert following in env.observation_space and not terminated
        if task is not None:
            steps.append((task, observation, action, reward, info))
        observation = following
    return env, steps
