"""The environments. Each has a folder with the same file names, and a line in `ENVIRONMENTS`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import load_env_creator

from ..errors import InputError, require_extra, unknown
from ..forms.vector_cars import VectorCars
from ..scenario import Scenario, road_scenario, scenario_for
from ..scenario.declarations import DECLARED
from ..scenario.files import ScenarioSource
from .hindsight import Hindsight, episode_of
from .queue import hindsight as queue_hindsight
from .queue import observations as queue_observations
from .queue.episode import Episode as QueueEpisode
from .queue.scenario import QUEUE
from .split import observations as split_observations
from .split.scenario import PAPER
from .task import hindsight as task_hindsight
from .task.scenario import TASK


class Forms(NamedTuple):
    """An environment's folder, and the name of the class in each of its forms' modules."""

    folder: str
    single: str
    vector: str
    per_car: str | None = None
    views: str | None = None  # its `Cars`, on which both per-car forms are built

    def entry_point(self, form: str) -> str:
        return f"{__name__}.{self.folder}.{form}:{getattr(self, form)}"


ENVIRONMENTS = {
    "VFC-v0": Forms("split", "VFCEnv", "VFCVectorEnv", "VFCParallelEnv", "SplitCars"),
    "VFCJoint-v0": Forms("joint", "VFCJointEnv", "VFCJointVectorEnv"),
    "VFCQueue-v0": Forms(
        "queue", "VFCQueueEnv", "VFCQueueVectorEnv", "VFCQueueParallelEnv", "QueueCars"
    ),
    "VFCTask-v0": Forms("task", "VFCTaskEnv", "VFCTaskVectorEnv", "VFCTaskParallelEnv", "TaskCars"),
}


def register() -> None:
    """Tell Gymnasium of every environment, and scenarios of the fields that each one reads."""
    DECLARED.update(
        {"VFC-v0": PAPER, "VFCJoint-v0": PAPER, "VFCQueue-v0": QUEUE, "VFCTask-v0": TASK}
    )
    for env_id, forms in ENVIRONMENTS.items():
        single, vector = map(forms.entry_point, ("single", "vector"))
        gym.register(env_id, entry_point=single, vector_entry_point=vector)


def env_scenario(env: str, source: ScenarioSource = None, /, **settings: Any) -> Scenario:
    """The scenario that `gym.make(env, scenario=source, **settings)` plays.

    A user's own environment gets the scenario of the road alone.
    """
    if env in DECLARED:
        return scenario_for(DECLARED[env], source, **settings)
    if env in gym.registry:
        return road_scenario(source, **settings)
    raise unknown("environment", env, DECLARED)


def parallel_env(*args: Any, env: str = "VFC-v0", **settings: Any) -> Any:
    """An environment as a PettingZoo parallel one, with an agent `car_k` for each seat k.

    Each car sees only itself and its own links. This needs the `multiagent` extra.

    Args:
        env: The id of an environment that has a per-car form.
        **settings: `reward`, as for `vector_cars`, and the arguments of `gym.make`, such as
            `scenario` and its fields. VFC-v0 also takes `max_links`, the links in a car's view.
    """
    require_extra("multiagent", "The multi-agent environment", "pettingzoo")
    return load_env_creator(_per_car_forms(env).entry_point("per_car"))(*args, **settings)


def vector_cars(
    env: str = "VFC-v0", num_envs: int = 1, *, reward: str = "team", **settings: Any
) -> VectorCars:
    """All N cars of `num_envs` roads as a Gymnasium vector environment of `num_envs` · N rows.

    Views, actions and rewards are those of `parallel_env`, and PettingZoo is not needed. Car k of
    road i has the row i · N + k, and `reset(seed=seed)` gives road i the seed `seed + i`.

    Args:
        env: The id of an environment that has a per-car form.
        reward: "team" gives every car the road's reward, and "own" minus its own cost. Where the
            environment offers it, "linked" adds the costs of the nodes that the car is linked to.
        **settings: Those of `parallel_env` and of `gym.make_vec`, such as `scenario`, its fields,
            `threads` and `autoreset_mode`.

    Returns:
        The environment. Its `state()`, (num_envs, size), is for a central critic.
        `info["is_acting"]` marks the rows whose next action counts, and with discrete actions
        `action_masks()` marks the choices that exist.
    """
    forms = _per_car_forms(env)
    types: list[Any] = [load_env_creator(forms.entry_point(form)) for form in ("vector", "views")]
    return VectorCars(types[0], types[1], num_envs, reward=reward, **settings)


def observed_env(observation: object) -> str | None:
    """The environment whose slots an observation describes, of the two that are told by a key.

    Released programs give `slot_from_observation` and `Policy.predict` either kind without saying
    which. Nothing else may rely on this: a new environment is always named.
    """
    keys = observation if isinstance(observation, Mapping) else ()
    return "VFCQueue-v0" if "backlog" in keys else "VFC-v0" if "deadline" in keys else None


def solve_hindsight(env: Any) -> Hindsight:
    """Bound the cost of the whole episode that `env` is in, and leave `env` as it was.

    Args:
        env: A VFCTask-v0 or a VFCQueue-v0 after a reset, wrapped or not, or its per-car form.
            If a time limit cuts the episode short, only the steps before it count.

    Returns:
        The bound, and actions for `env.unwrapped` that come close to it: an array with an entry
        for each step, or for the cars a list of dicts.
    """
    episode, inner = episode_of(env), env.unwrapped
    if isinstance(episode, QueueEpisode):
        best = queue_hindsight.solve_episode(episode, inner.scenario.action_mode)
    else:
        best = task_hindsight.solve_episode(episode)
    if not hasattr(inner, "split_episode"):
        return best
    return replace(best, actions=inner.split_episode(best.actions))


def slot_from_observation(observation: Mapping[str, np.ndarray]) -> Any:
    """The `Slot` or `QueueSlot` that one observation describes, to float32 accuracy."""
    reader = (
        queue_observations if observed_env(observation) == "VFCQueue-v0" else split_observations
    )
    return reader.slot_from_observation(observation)


def _per_car_forms(env: str) -> Forms:
    if env not in ENVIRONMENTS:
        raise unknown("environment", env, ENVIRONMENTS)
    if ENVIRONMENTS[env].per_car is None:
        having = " or ".join(name for name, forms in ENVIRONMENTS.items() if forms.per_car)
        raise InputError(f"{env} has no per-car form; choose {having}.")
    return ENVIRONMENTS[env]
