"""A certified lower bound on an episode's cost, and actions that come close to it."""

from .solve import solve_episode

__all__ = ["solve_episode"]
