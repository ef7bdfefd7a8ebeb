"""The PettingZoo parallel environment."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from pettingzoo import ParallelEnv

from ...errors import InputError, unknown
from ...scenario import MAX_VEHICLES
from ...scenario.files import ScenarioSource
from ...scenario.rules import Choice, Count
from .actions import checked_action, shares_from_action
from .decision import Decision
from .delays import DELAY_CAP, delays_s
from .observations import observe
from .single import Obs, VFCEnv
from .slot import Slot
from .views import COLUMNS, Views, view_space

Arrays = dict[str, np.ndarray]
Infos = dict[str, dict[str, Any]]


class VFCParallelEnv(ParallelEnv[str, np.ndarray, np.ndarray]):
    """VFC-v0 in which each car decides for itself, seeing only itself and its own links.

    The agents `car_0`, `car_1`, ... are the seats of VFC-v0, and all stay for the whole episode.
    On a trace a car takes a free seat when it enters; an empty seat sees zeros.

    ## Observation space
    A flat `Box`, which `reshape(-1, 7)` turns into a table with the columns `columns`. Row 0 is
    the car. Row k is the car at the other end of its k-th fastest link, and that link's rates.

    ## Action space
    `Box(-1, 1, (1 + max_links,))`, one weight for each row, decoded as in VFC-v0. With a task
    they are partition weights, and entry 0 is the local one. Idle, they are CPU weights.

    ## Rewards
    In seconds. "team": minus the slot's mean delay. "own": minus the delay of the car's own
    task, so 0 if idle. "linked": the same, but an idle car gets the sum over its links' tasks.

    ## Arguments
    `reward`: one of the above. `max_links`: by default, as many as any car can have.
    The others are VFC-v0's.
    """

    metadata = VFCEnv.metadata | {"name": "vfc_parallel_v0", "is_parallelizable": True}
    columns = COLUMNS

    def __init__(
        self,
        scenario: ScenarioSource = None,
        render_mode: str | None = None,
        *,
        reward: str = "team",
        max_links: int | None = None,
        **settings: Any,
    ) -> None:
        self._reward = Choice(("team", "own", "linked"))("reward", reward)
        self._env = VFCEnv(scenario, render_mode, **settings)
        self.scenario, self.render_mode = self._env.scenario, render_mode
        central: Any = self._env.observation_space
        seats, least = central["cpu_speed"].shape[0], self.scenario.link_places
        max_links = max(least, seats - 1) if max_links is None else max_links
        self.max_links = Count(least, MAX_VEHICLES)("max_links", max_links)
        self._seats = {f"car_{seat}": seat for seat in range(seats)}
        self.possible_agents = list(self._seats)
        self.agents: list[str] = []
        self.state_space = gym.spaces.flatten_space(central)
        self.observation_spaces = dict.fromkeys(self._seats, view_space(central, self.max_links))
        # Not one shared box, so that each agent's samples can be seeded apart.
        self.action_spaces = {
            agent: gym.spaces.Box(-1, 1, (1 + self.max_links,), np.float32) for agent in self._seats
        }

    def observation_space(self, agent: str) -> gym.Space[np.ndarray]:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> gym.Space[np.ndarray]:
        return self.action_spaces[self._known(agent)]

    @property
    def slot(self) -> Slot:
        """The whole problem that the latest observations describe."""
        return self._env.slot

    def encode(self, decision: Decision) -> Arrays:
        """The cars' actions that together play `decision` in the present slot."""
        central = self._env.encode(decision)
        return self._by_agent(self._views.split_action(central))

    def state(self) -> np.ndarray:
        """VFC-v0's observation, flattened."""
        return np.concatenate(list(observe(self.slot).values()))

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, Infos]:
        """Start the episode that VFC-v0 starts with the same seed."""
        central, _ = self._env.reset(seed=seed, options=options)
        self.agents = list(self._seats)
        return self._observe(central), {agent: {} for agent in self._seats}

    def step(
        self, actions: Mapping[str, np.ndarray]
    ) -> tuple[Arrays, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Play one slot. Cars with nothing to decide may be left out of `actions`."""
        if not self.agents:
            raise gym.error.ResetNeeded("No episode is running; call env.reset().")
        action = self._views.join_actions(self._stacked(actions))
        own_s = self._own_delays_s(action)
        costs_s = own_s
        if self._reward == "linked":
            senders, receivers = self._views.senders, self._views.receivers
            costs_s = own_s + np.bincount(receivers, own_s[senders], len(own_s))
        central, team_reward, terminated, truncated, info = self._env.step(action)
        if truncated:
            self.agents = []
        rewards = np.full(len(own_s), team_reward) if self._reward == "team" else 0.0 - costs_s
        return (
            self._observe(central),
            self._by_agent(rewards.tolist()),
            dict.fromkeys(self._seats, terminated),
            dict.fromkeys(self._seats, truncated),
            self._by_agent([info | {"tpd_s": tpd_s} for tpd_s in own_s.tolist()]),
        )

    def render(self) -> np.ndarray | None:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _observe(self, central: Obs) -> Arrays:
        self._views = Views(self.slot, self.max_links, self.scenario.action_mode)
        return self._by_agent(self._views.split_observation(central))

    def _stacked(self, actions: Mapping[str, np.ndarray]) -> np.ndarray:
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must be a dict by agent, not {type(actions).__name__}.")
        stacked, waiting = np.zeros(self._views.shape, np.float32), self._views.acting_seats()
        for agent, action in actions.items():
            seat = self._seats[self._known(agent)]
            try:
                stacked[seat] = checked_action(action, stacked.shape[1:])
            except InputError as error:
                raise InputError(f"{agent}: {error}") from None
            waiting.discard(seat)
        if waiting:
            agent = self.possible_agents[min(waiting)]
            raise InputError(f"{agent} has no action; give one for every agent in env.agents.")
        return stacked

    def _own_delays_s(self, action: np.ndarray) -> np.ndarray:
        """By seat, (N,); 0 for a car with no task."""
        problem, full = self.slot.problem, self.scenario.action_mode == "full"
        shares = shares_from_action(problem, action, self.scenario.link_places, full)
        own_s = np.zeros(len(self._seats))
        own_s[problem.tv_seats] = delays_s(problem, shares, DELAY_CAP)
        return own_s

    def _by_agent(self, values: Any) -> dict[str, Any]:
        return dict(zip(self._seats, values, strict=True))

    def _known(self, agent: str) -> str:
        if agent not in self._seats:
            raise unknown("agent", agent, self._seats)
        return agent
