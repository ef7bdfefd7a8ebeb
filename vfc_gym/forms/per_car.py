"""Every car as an agent: the PettingZoo parallel form. Needs the `multiagent` extra."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from pettingzoo import ParallelEnv

from ..errors import InputError, unknown
from ..scenario import Scenario
from ..scenario.files import ScenarioSource
from .actions import checked_in
from .cars import Cars, assign_scenario, flat_state
from .simulator import Obs
from .single import SingleEnv

Arrays = dict[str, np.ndarray]
Infos = dict[str, dict[str, Any]]


class PerCarEnv(ParallelEnv[str, np.ndarray, np.ndarray]):
    """A single environment whose seats are the agents `car_0`, `car_1`, ...

    All stay for the whole episode. On a trace a car takes a free seat when it enters, and an
    empty seat's view holds no car. A car's `info` has "is_acting": whether its next action counts.

    A subclass also names `ParallelEnv` as a base, since skrl looks only at direct bases.
    """

    env_type: ClassVar[type[SingleEnv[Any]]]
    cars_type: ClassVar[type[Cars]]

    def __init__(
        self,
        scenario: ScenarioSource = None,
        render_mode: str | None = None,
        *,
        reward: str = "team",
        **settings: Any,
    ) -> None:
        options = {name: settings.pop(name) for name in self.cars_type.options if name in settings}
        self._env = self.env_type(scenario, render_mode, **settings | {"node_costs": True})
        self._cars = cars = self.cars_type(self._env._simulator, reward, **options)
        self.render_mode = render_mode
        self._seats = {f"car_{seat}": seat for seat in range(self._env._simulator.seats)}
        self.possible_agents = list(self._seats)
        self.agents: list[str] = []
        self.state_space = gym.spaces.flatten_space(self._env.observation_space)
        self.observation_spaces = dict.fromkeys(self._seats, cars.view_space)
        # Not one shared space, so that each agent's samples can be seeded apart.
        self.action_spaces = {agent: copy.copy(cars.action_space) for agent in self._seats}

    def observation_space(self, agent: str) -> gym.Space[np.ndarray]:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> gym.Space[Any]:
        return self.action_spaces[self._known(agent)]

    @property
    def scenario(self) -> Scenario:
        """The settings. One that is assigned applies whole from the next reset on."""
        return self._env.scenario

    @scenario.setter
    def scenario(self, source: ScenarioSource) -> None:
        assign_scenario(self._env, source)

    def action_masks(self) -> Arrays:
        """With discrete actions, the choices that each car has now. Its `info` holds them too."""
        self._env._require_choices()
        return self._by_agent(self._cars.live_choices(self._env._simulator)[0])

    def state(self) -> np.ndarray:
        """The single environment's observation, flattened."""
        self._env._require_reset()
        return flat_state(self._env._simulator.observe())[0]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, Infos]:
        """Start the episode that the single environment starts with the same seed."""
        central, info = self._env.reset(seed=seed, options=options)
        self.agents = list(self._seats)
        return self._observe(central), self._infos(info)

    def step(
        self, actions: Mapping[str, np.ndarray]
    ) -> tuple[Arrays, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Play one slot. Cars with nothing to decide may be left out of `actions`."""
        self._env._require_reset()
        if not self.agents:
            raise gym.error.ResetNeeded("No episode is running; call env.reset().")
        action = self._cars.join_actions(self._stacked(actions)[None])[0]
        central, team_reward, terminated, truncated, info = self._env._play(action)
        if terminated or truncated:
            self.agents = []
        costs = np.array([team_reward]), info["node_cost_s"][None], self._env._simulator.cost_unit
        rewards = self._by_agent(self._cars.rewards(*costs)[0].tolist())
        return (
            self._observe(central),
            rewards,
            dict.fromkeys(self._seats, terminated),
            dict.fromkeys(self._seats, truncated),
            self._infos(info),
        )

    def render(self) -> np.ndarray | None:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _observe(self, central: Obs) -> Arrays:
        return self._by_agent(self._cars.observe(self._env._simulator, central))

    def _infos(self, info: dict[str, Any]) -> Infos:
        cars, own_s = self._cars, info.pop("node_cost_s")[: len(self._seats)].tolist()
        for key in cars.central_keys:
            del info[key]
        is_acting = cars.is_acting[0].tolist() if self.agents else [False] * len(own_s)
        infos, cost_key = {}, cars.own_cost_key
        info[cost_key], info["is_acting"] = 0.0, False  # copying is faster than adding keys
        for agent, cost_s, acts in zip(self._seats, own_s, is_acting, strict=True):
            infos[agent] = own = info.copy()
            own[cost_key], own["is_acting"] = cost_s, acts
        if isinstance(cars.action_space, gym.spaces.Discrete):
            for agent, mask in self.action_masks().items():
                infos[agent]["action_mask"] = mask.astype(np.int8)  # as `Discrete.sample` takes it
        return infos

    def _stacked(self, actions: Mapping[str, np.ndarray]) -> np.ndarray:
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must be a dict by agent, not {type(actions).__name__}.")
        space: Any = self.action_spaces["car_0"]
        if list(actions) == self.possible_agents:
            with suppress(InputError):  # the loop below names the car
                return checked_in(space, list(actions.values()), (len(actions),))
        stacked = np.zeros((len(self._seats), *space.shape), space.dtype)
        waiting = set(np.flatnonzero(self._cars.is_acting).tolist())
        for agent, action in actions.items():
            seat = self._seats[self._known(agent)]
            try:
                stacked[seat] = checked_in(space, action)
            except InputError as error:
                raise InputError(f"{agent}: {error}") from None
            waiting.discard(seat)
        if waiting:
            agent = self.possible_agents[min(waiting)]
            raise InputError(f"{agent} has no action; give one for every agent in env.agents.")
        return stacked

    def _by_agent(self, values: Any) -> dict[str, Any]:
        return dict(zip(self._seats, values, strict=True))

    def _known(self, agent: str) -> str:
        if agent not in self._seats:
            raise unknown("agent", agent, self._seats)
        return agent


class PerCarSlotEnv(PerCarEnv):
    """The per-car form of an environment whose single form also decides a whole slot at once."""

    @property
    def slot(self) -> Any:
        """The whole problem that the latest observations describe."""
        return self._env.slot

    def encode(self, decision: Any) -> Arrays:
        """The cars' actions that together play `decision` in the present slot."""
        return self.split_action(self._env.encode(decision))  # type: ignore[attr-defined]

    def split_action(self, central: np.ndarray) -> Arrays:
        """The cars' actions that together play an action of the single environment."""
        self._env._require_reset()
        return self._by_agent(self._cars.split_actions(np.asarray(central)[None])[0])

    def split_episode(self, actions: np.ndarray) -> list[Arrays]:
        """The cars' actions in each step, for those of the single environment's whole episode."""
        return list(map(self.split_action, actions))
