"""Importing an environment's `record` registers it. The first is the default."""

# isort: off
from .split import record as split
from .joint import record as joint
from .queue import record as queue
from .task import record as task

__all__ = ["joint", "queue", "split", "task"]
