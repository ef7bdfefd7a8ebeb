"""The least cost of a whole episode of VFCQueue-v0, with a certified lower bound."""

from .solve import solve_episode

__all__ = ["solve_episode"]
