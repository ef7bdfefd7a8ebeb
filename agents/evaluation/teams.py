"""PettingZoo's wrappers, such as SuperSuit's, around the cars of a single environment."""

from collections.abc import Callable, Iterable
from typing import Any

import gymnasium as gym
import numpy as np
from pettingzoo import ParallelEnv

from vfc_gym import InputError

from .user_code import describe


class _Agents(ParallelEnv[str, Any, Any]):
    """The rows of `cars` as the agents of `vfc_gym.parallel_env`."""

    def __init__(self, cars: gym.Env[Any, Any]) -> None:
        self._cars, self.metadata, self.render_mode = cars, cars.metadata.copy(), None
        self.possible_agents = [f"car_{seat}" for seat in range(len(cars.reset()[0]))]

    def observation_space(self, agent: str) -> gym.Space[Any]:
        return self._cars.observation_space

    def action_space(self, agent: str) -> gym.Space[Any]:
        return self._cars.action_space

    def reset(self, seed: int | None = None, options: Any = None) -> Any:
        self.agents = list(self.possible_agents)
        return self._by_agent(*self._cars.reset())

    def step(self, actions: dict[str, Any]) -> Any:
        views, reward, *ends, info = self._cars.step([actions[agent] for agent in self.agents])
        self.agents = [] if any(ends) else self.agents
        return self._by_agent(views, reward, *ends, info)

    def _by_agent(self, views: np.ndarray, *shared: Any) -> tuple[dict[str, Any], ...]:
        own = dict(zip(self.possible_agents, views, strict=True))
        return own, *(dict.fromkeys(own, value) for value in shared)


class InTeamWrappers(gym.Wrapper[Any, Any, Any, Any]):
    """`cars` as seen through `wrappers`. It has a row for each car, as they have."""

    def __init__(self, cars: gym.Env[Any, Any], wrappers: Iterable[Callable[[Any], Any]]) -> None:
        super().__init__(cars)
        team: Any = _Agents(cars)
        self._names = team.possible_agents
        try:
            for wrapper in wrappers:
                team = wrapper(team)
            self.observation_space = team.observation_space(self._names[0])
        except Exception as error:
            raise InputError(
                f"A wrapper raised {describe(error)}; per_car takes those of a PettingZoo parallel "
                "environment, such as SuperSuit's frame_stack_v1."
            ) from error
        self._team, self.action_space = team, team.action_space(self._names[0])

    def reset(self, **arguments: Any) -> tuple[np.ndarray, dict[str, Any]]:
        views, _ = self._team.reset(**arguments)
        return np.array([views[name] for name in self._names]), {}

    def step(self, actions: list[Any]) -> Any:
        views, *rest = self._team.step(dict(zip(self._names, actions, strict=True)))
        return np.array([views[name] for name in self._names]), *(r[self._names[0]] for r in rest)
