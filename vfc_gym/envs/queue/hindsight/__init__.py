"""The least cost of a whole episode of VFCQueue-v0, with a certified lower bound."""

from .solve import Hindsight, solve_hindsight

__all__ = ["Hindsight", "solve_hindsight"]
