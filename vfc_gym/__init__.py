"""Gymnasium environments for task offloading between cars over visible light and radio."""

from typing import TYPE_CHECKING, Any

import gymnasium

from . import aliases
from .envs.split.decision import Decision, task_delays
from .envs.split.observations import slot_from_observation
from .envs.split.optimum import Optimum, solve_optimum
from .envs.split.slot import Slot
from .envs.split.wrappers import OptimalityGap
from .errors import InputError, require_extra
from .scenario import Scenario, load_scenario
from .traffic.traces import load_trace
from .traffic.vehicles import Mobility, Vehicles

if TYPE_CHECKING:
    from .envs.split.per_car import VFCParallelEnv

__version__ = "0.1.0"
__all__ = [
    "Decision",
    "InputError",
    "Mobility",
    "OptimalityGap",
    "Optimum",
    "Scenario",
    "Slot",
    "Vehicles",
    "load_scenario",
    "load_trace",
    "parallel_env",
    "slot_from_observation",
    "solve_optimum",
    "task_delays",
]


def parallel_env(*args: Any, **settings: Any) -> "VFCParallelEnv":
    """VFC-v0 as a PettingZoo parallel environment; `VFCParallelEnv` lists the arguments."""
    require_extra("multiagent", "The multi-agent environment", "pettingzoo")
    from .envs.split.per_car import VFCParallelEnv

    return VFCParallelEnv(*args, **settings)


aliases.install()
gymnasium.register(
    "VFC-v0",
    entry_point="vfc_gym.envs.split.single:VFCEnv",
    vector_entry_point="vfc_gym.envs.split.vector:VFCVectorEnv",
)
gymnasium.register("VFCJoint-v0", entry_point="vfc_gym.envs.joint.single:VFCJointEnv")
