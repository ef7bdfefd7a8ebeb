"""Wrappers for the environments."""

from typing import Any, SupportsFloat

import gymnasium as gym

from .optimum import solve_optimum


class OptimalityGap(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Adds to each step's `info` how far the action was from the best one.

    `optimal_tpd_s` is the slot's optimal mean delay without the deadline, and `gap` is
    `mean_tpd_s / optimal_tpd_s - 1`. Both are 0 in a slot with no task.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        optimum_s = solve_optimum(self.env.get_wrapper_attr("slot"), deadline=False).mean_tpd_s
        observation, reward, terminated, truncated, info = self.env.step(action)
        gap = info["mean_tpd_s"] / optimum_s - 1 if optimum_s else 0.0
        return (
            observation,
            reward,
            terminated,
            truncated,
            info | {"optimal_tpd_s": optimum_s, "gap": gap},
        )
