"""The dynamics of VFC-v0. An action is scored, and changes nothing."""

from operator import itemgetter

import numpy as np

from ...forms.observations import space_of
from ...forms.simulator import Obs, Outcome, Simulator
from ...kernels import fixed_types, kernel
from ...links.places import EMPTY
from ...road.arrivals import warn_of_unused
from ...scenario import Scenario
from .actions import action_space, shares_from_action
from .delays import SCORE, write_score
from .helpers import shares_from_choices
from .observations import Observation, layout, write_observations
from .problem import Problem, Shares, make_problem
from .scenario import PAPER
from .slot import Slot

_write_observations = fixed_types(write_observations)
_own_entries = itemgetter(*Observation._fields)


@kernel
def write_outcome(
    outcome: Outcome, env: int, problem: Problem, shares: Shares, deadline_s: float
) -> None:
    """Fill one environment's row of an `Outcome`: a node's cost is the delay of its task."""
    delays_s = write_score(outcome.scores[env], problem, shares, deadline_s)
    for u in range(len(delays_s)):
        outcome.node_costs_s[env, problem.tv_seats[u]] = delays_s[u]


@fixed_types
@kernel
def _score_weights(
    envs: np.ndarray,
    loads: np.ndarray,
    places: np.ndarray,
    actions: np.ndarray,
    deadline_s: float,
    outcome: Outcome,
) -> None:
    _, seats, link_places = places.shape
    full = actions.shape[1] > seats * link_places
    for env in envs:
        problem = make_problem(loads[env], places[env])
        shares = shares_from_action(problem, actions[env], link_places, full)
        write_outcome(outcome, env, problem, shares, deadline_s)


@fixed_types
@kernel
def _score_choices(
    envs: np.ndarray,
    loads: np.ndarray,
    places: np.ndarray,
    actions: np.ndarray,
    deadline_s: float,
    outcome: Outcome,
) -> None:
    for env in envs:
        problem = make_problem(loads[env], places[env])
        shares = shares_from_choices(problem, actions[env])
        write_outcome(outcome, env, problem, shares, deadline_s)


class SplitSimulator(Simulator):
    """Each slot is a problem of its own."""

    declaration = PAPER
    action_modes: tuple[str, ...] = ("full", "allocation", "discrete")
    score_type, cost_key = SCORE, "mean_tpd_s"

    def __init__(self, scenario: Scenario, num_envs: int = 1, threads: int = 1) -> None:
        super().__init__(scenario, num_envs, threads)
        self._make_spaces()

    def _make_spaces(self) -> None:
        sizes = self.seats, self.scenario.link_places
        self.observation_space = space_of(layout(*sizes))
        self.action_space = action_space(*sizes, self.scenario.action_mode)

    def slot(self, env: int) -> Slot:
        return Slot(self.loads[env].copy(), self.places[env].copy(), self.scenario.slot_s)

    def live_choices(self) -> np.ndarray:
        return np.insert(self.places["sv_seat"] != EMPTY, 0, True, axis=2)

    def _check_own_tasks(self, env: int, slot_index: int) -> None:
        loads, slot_s = self.loads[env], self.scenario.slot_s
        warn_of_unused(loads, "deadline_s", "here every task is due after slot_s", unless=slot_s)
        warn_of_unused(loads, "priority", "here all tasks count alike", unless=1)

    def _step(self, envs: np.ndarray, actions: np.ndarray, outcome: Outcome) -> None:
        self._score(envs, actions, outcome)
        self._advance(envs)

    def _score(self, envs: np.ndarray, actions: np.ndarray, outcome: Outcome) -> None:
        score = _score_choices if self.scenario.action_mode == "discrete" else _score_weights
        actions = np.ascontiguousarray(actions, self.action_space.dtype)
        score(envs, self.loads, self.places, actions, self.scenario.slot_s, outcome)

    def _observe(self, envs: np.ndarray, out: Obs) -> None:
        entries = Observation._make(_own_entries(out))
        _write_observations(envs, self.loads, self.places, self.scenario.slot_s, entries)
