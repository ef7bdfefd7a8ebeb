"""Every car as an agent: the PettingZoo parallel form. Needs the `multiagent` extra."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, ClassVar, Protocol

import gymnasium as gym
import numpy as np
from pettingzoo import ParallelEnv

from ..errors import InputError, unknown
from ..scenario import Scenario
from ..scenario.files import ScenarioSource
from ..scenario.rules import Choice
from .actions import checked_in
from .simulator import Obs
from .single import SingleEnv

Arrays = dict[str, np.ndarray]
Infos = dict[str, dict[str, Any]]


class Views(Protocol):
    """How one slot's central observation and continuous action divide among its N cars."""

    def split_observation(self, central: Mapping[str, np.ndarray]) -> np.ndarray:
        """Each car's flat view, (N, size)."""

    def join_actions(self, actions: np.ndarray) -> np.ndarray:
        """The central action that the cars' `actions`, (N, size), add up to."""

    def split_action(self, central: np.ndarray) -> np.ndarray:
        """The inverse of `join_actions`."""

    def acting_seats(self) -> set[int]:
        """The cars whose action counts."""

    def linked_costs_s(self, node_costs_s: np.ndarray) -> np.ndarray:
        """For each car, the summed costs of the nodes that its action reaches, (N,)."""


class PerCarEnv(ParallelEnv[str, np.ndarray, np.ndarray]):
    """A single environment whose seats are the agents `car_0`, `car_1`, ...

    All stay for the whole episode. On a trace a car takes a free seat when it enters, and an
    empty seat's view holds no car. In "discrete" mode a car's action is its seat's entry.
    """

    env_type: ClassVar[type[SingleEnv[Any]]]
    own_cost_key: ClassVar[str]  # under which a car's `info` has its own cost

    def __init__(
        self,
        scenario: ScenarioSource = None,
        render_mode: str | None = None,
        *,
        reward: str = "team",
        **settings: Any,
    ) -> None:
        self._reward = Choice(("team", "own", "linked"))("reward", reward)
        self._env = self.env_type(scenario, render_mode, **settings | {"node_costs": True})
        self.render_mode, self._is_discrete = render_mode, self.scenario.action_mode == "discrete"
        self._seats = {f"car_{seat}": seat for seat in range(self._env._simulator.seats)}
        self.possible_agents = list(self._seats)
        self.agents: list[str] = []
        self.state_space = gym.spaces.flatten_space(self._env.observation_space)
        view_space, action_size = self._car_layout(self._env.observation_space)
        self.observation_spaces = dict.fromkeys(self._seats, view_space)
        central: Any = self._env.action_space
        # Not one shared space, so that each agent's samples can be seeded apart.
        self.action_spaces = {
            agent: gym.spaces.Discrete(central.nvec[seat])
            if self._is_discrete
            else gym.spaces.Box(-1, 1, (action_size,), np.float32)
            for agent, seat in self._seats.items()
        }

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
        self._env.scenario = source

    @property
    def slot(self) -> Any:
        """The whole problem that the latest observations describe."""
        return self._env.slot

    def encode(self, decision: Any) -> Arrays:
        """The cars' actions that together play `decision` in the present slot."""
        return self.split_action(self._env.encode(decision))  # type: ignore[attr-defined]

    def split_action(self, central: np.ndarray) -> Arrays:
        """The cars' actions that together play an action of the single environment."""
        return self._by_agent(central if self._is_discrete else self._views.split_action(central))

    def action_masks(self) -> Arrays:
        """In "discrete" mode, the choices that each car has now. Its `info` holds them too."""
        return self._by_agent(self._env.action_masks().reshape(len(self._seats), -1))

    def state(self) -> np.ndarray:
        """The single environment's observation, flattened."""
        self._env._require_reset()
        return np.concatenate(list(self._env._observation().values()))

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
        if not self.agents:
            raise gym.error.ResetNeeded("No episode is running; call env.reset().")
        stacked = self._stacked(actions)
        action = stacked if self._is_discrete else self._views.join_actions(stacked)
        central, team_reward, terminated, truncated, info = self._env.step(action)
        if terminated or truncated:
            self.agents = []
        rewards = self._rewards(team_reward, info["node_cost_s"])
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

    def _car_layout(self, central: Any) -> tuple[gym.spaces.Box, int]:
        """The space of a car's view, and the size of its continuous action."""
        raise NotImplementedError

    def _make_views(self) -> Views:
        """Those of the present slot."""
        raise NotImplementedError

    def _observe(self, central: Obs) -> Arrays:
        self._views = self._make_views()
        return self._by_agent(self._views.split_observation(central))

    def _rewards(self, team_reward: float, node_costs_s: np.ndarray) -> dict[str, float]:
        if self._reward == "team":
            return dict.fromkeys(self._seats, team_reward)
        own_s = node_costs_s[: len(self._seats)]
        costs_s = own_s if self._reward == "own" else self._views.linked_costs_s(node_costs_s)
        return self._by_agent((0.0 - costs_s / self._env._simulator.cost_unit).tolist())

    def _infos(self, info: dict[str, Any]) -> Infos:
        own_s = info.pop("node_cost_s")[: len(self._seats)].tolist()
        infos, info[self.own_cost_key] = {}, 0.0
        for agent, cost_s in zip(self._seats, own_s, strict=True):
            infos[agent] = own = info.copy()
            own[self.own_cost_key] = cost_s
        for agent, mask in self.action_masks().items() if self._is_discrete else ():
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
        waiting = self._views.acting_seats()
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
