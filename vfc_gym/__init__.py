"""Gymnasium environments for task offloading between cars over visible light and radio."""

from . import aliases, envs
from .envs import parallel_env, slot_from_observation, solve_hindsight, vector_cars
from .envs.hindsight import Hindsight
from .envs.queue.decision import QueueDecision
from .envs.queue.slot import QueueSlot
from .envs.split.best_helpers import solve_best_helpers
from .envs.split.decision import Decision, task_delays
from .envs.split.optimum import Optimum, solve_optimum
from .envs.split.slot import Slot
from .envs.split.wrappers import OptimalityGap
from .envs.task.task import Task
from .errors import InputError
from .forms.observations import edge_index
from .forms.road import Road, RoadSlot
from .road.arrivals import Arrivals, Tasks
from .scenario import Scenario, load_scenario
from .traffic.traces import load_trace
from .traffic.vehicles import Mobility, Vehicles

__version__ = "0.1.0"
__all__ = [
    "Arrivals",
    "Decision",
    "Hindsight",
    "InputError",
    "Mobility",
    "OptimalityGap",
    "Optimum",
    "QueueDecision",
    "QueueSlot",
    "Road",
    "RoadSlot",
    "Scenario",
    "Slot",
    "Task",
    "Tasks",
    "Vehicles",
    "edge_index",
    "load_scenario",
    "load_trace",
    "parallel_env",
    "slot_from_observation",
    "solve_best_helpers",
    "solve_hindsight",
    "solve_optimum",
    "task_delays",
    "vector_cars",
]

aliases.install()
envs.register()
