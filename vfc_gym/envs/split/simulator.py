"""The dynamics of VFC-v0. An action is scored, and changes nothing."""

import numpy as np

from ...forms.observations import space_of
from ...forms.simulator import Obs, Outcome, Simulator
from ...jit import fixed_types, kernel, run_split
from ...links.places import EMPTY
from ...scenario import Scenario
from .actions import action_space, shares_from_action
from .delays import SCORE, write_score
from .helpers import shares_from_choices
from .observations import blank_observation, layout, write_observations
from .problem import Problem, Shares, make_problem
from .slot import Slot

_write_observations = fixed_types(write_observations)


@kernel
def write_outcome(
    score: np.record, node_costs_s: np.ndarray, problem: Problem, shares: Shares, deadline_s: float
) -> None:
    """Fill one environment's row of an `Outcome`: a node's cost is the delay of its task."""
    delays_s = write_score(score, problem, shares, deadline_s)
    for u in range(len(delays_s)):
        node_costs_s[problem.tv_seats[u]] = delays_s[u]


@kernel
def _score_weights(
    envs: np.ndarray,
    loads: np.ndarray,
    places: np.ndarray,
    actions: np.ndarray,
    deadline_s: float,
    scores: np.ndarray,
    node_costs_s: np.ndarray,
) -> None:
    _, seats, link_places = places.shape
    full = actions.shape[1] > seats * link_places
    for env in envs:
        problem = make_problem(loads[env], places[env])
        shares = shares_from_action(problem, actions[env], link_places, full)
        write_outcome(scores[env], node_costs_s[env], problem, shares, deadline_s)


@kernel
def _score_choices(
    envs: np.ndarray,
    loads: np.ndarray,
    places: np.ndarray,
    actions: np.ndarray,
    deadline_s: float,
    scores: np.ndarray,
    node_costs_s: np.ndarray,
) -> None:
    for env in envs:
        problem = make_problem(loads[env], places[env])
        shares = shares_from_choices(problem, actions[env])
        write_outcome(scores[env], node_costs_s[env], problem, shares, deadline_s)


class SplitSimulator(Simulator):
    """Each slot is a problem of its own."""

    action_modes: tuple[str, ...] = ("full", "allocation", "discrete")
    score_type, cost_key = SCORE, "mean_tpd_s"

    def __init__(self, scenario: Scenario, num_envs: int = 1, threads: int = 1) -> None:
        super().__init__(scenario, num_envs, threads)
        self._make_spaces()

    def _make_spaces(self) -> None:
        sizes = self.seats, self.scenario.link_places
        self.observation_space = space_of(layout(*sizes))
        self.action_space = action_space(*sizes, self.scenario.action_mode)

    def step(self, envs: np.ndarray, actions: np.ndarray) -> Outcome:
        outcome, scenario = self.blank_outcome(), self.scenario
        score = _score_choices if scenario.action_mode == "discrete" else _score_weights
        arguments = self.loads, self.places, actions, scenario.slot_s, *outcome
        run_split(self.threads, score, envs, *arguments)
        self.advance(envs)
        return outcome

    def observe(self) -> Obs:
        out = blank_observation(*self.places.shape)
        arguments = self.loads, self.places, self.scenario.slot_s, out
        run_split(self.threads, _write_observations, self.all_envs, *arguments)
        return out._asdict()

    def slot(self, env: int) -> Slot:
        return Slot(self.loads[env].copy(), self.places[env].copy(), self.scenario.slot_s)

    def live_choices(self) -> np.ndarray:
        return np.insert(self.places["sv_seat"] != EMPTY, 0, True, axis=2)
