"""A new environment on `vfc_gym.Road`, scored with intervals and against a bound.

Each task runs in its car or on the nearest server, whose users share its band and CPU equally.
"""

from typing import Any

import gymnasium as gym
import numpy as np

import vfc_agents
import vfc_gym


class SharedServers(gym.Env):
    """A car's row of the observation is its task's delay in the car, and alone on its server."""

    def __init__(self, episode_slots: int = 50, **settings: Any) -> None:
        self.road = vfc_gym.Road(uplinks_per_car=1, episode_slots=episode_slots, **settings)
        self.observation_space = gym.spaces.Box(0, np.inf, (self.road.num_seats, 2), np.float64)
        self.action_space = gym.spaces.MultiBinary(self.road.num_seats)  # 1 offloads

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple:
        super().reset(seed=seed)
        self.now, self.slots_left = self.road.reset(seed), self.road.scenario.episode_slots
        return self.delays_s(), {}

    def step(self, action: np.ndarray) -> tuple:
        local_s, alone_s = self.delays_s().T
        has_task, server = self.now.task_bits > 0, self.now.uplink_server[:, 0]
        sends = has_task & (np.asarray(action) > 0)
        users = np.bincount(server[sends], minlength=len(self.now.server_cpu_hz))
        delay_s = np.where(sends, alone_s * users[server], local_s).sum()
        info = {"delay_ms": 1e3 * delay_s, "sent": sends.sum(), "tasks": has_task.sum()}
        self.slots_left -= 1
        if self.slots_left:
            self.now = self.road.step()
        return self.delays_s(), -delay_s, False, not self.slots_left, info

    def delays_s(self) -> np.ndarray:
        now, delays_s = self.now, np.zeros(self.observation_space.shape)
        cars = np.flatnonzero(now.task_bits)
        bits, server = now.task_bits[cars], now.uplink_server[cars, 0]
        cycles = bits * now.cycles_per_bit[cars]
        delays_s[cars, 0] = cycles / now.cpu_hz[cars]
        delays_s[cars, 1] = bits / now.uplink_rate_bps[cars, 0] + cycles / now.server_cpu_hz[server]
        return delays_s


def lower_bound_s(env: gym.Env) -> float:
    """No policy does better than if every task had its server to itself."""
    total_s, is_over = 0.0, False
    while not is_over:
        total_s += env.unwrapped.delays_s().min(axis=1).sum()
        *_, is_over, _ = env.step(np.zeros(env.action_space.shape))
    return total_s


def best_two(delays_s: np.ndarray) -> np.ndarray:
    """Offload only the two tasks that gain most."""
    gains_s = delays_s[:, 0] - delays_s[:, 1]
    return (gains_s > 0) & (gains_s >= np.sort(gains_s)[-2])


gym.register("SharedServers-v0", SharedServers)
vfc_agents.register(
    "SharedServers-v0",
    policies={"local": lambda d: np.zeros(len(d)), "selfish": lambda d: d[:, 1] < d[:, 0]},
    figures={"delay_ms": ("delay_ms", "tasks"), "offloaded": ("sent", "tasks")},
    reference=lower_bound_s,
    is_lower_bound=True,
)

if __name__ == "__main__":
    policies = {"local": "local", "selfish": "selfish", "best-two": best_two}
    print(vfc_agents.evaluate(policies, env="SharedServers-v0", episodes=10, edge_spacing_m=100))
