"""Held-out episodes whose bounds take seconds in all."""

from typing import Any

from vfc_gym.envs.task.hindsight import solve_episode

from ...training.held_out import HeldOut

_EFFORT = 0.2  # the bound is then about 1 % lower than an evaluation's, and five times as quick


class QuickBounds(HeldOut):
    """Its gaps are about a point above those that full bounds would give."""

    episodes = 8

    def bound_s(self, env: Any) -> float:
        return solve_episode(env.unwrapped.episode(), _EFFORT).lower_bound_s
