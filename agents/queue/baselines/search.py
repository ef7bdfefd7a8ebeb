"""`pso` and `cmaes`: black-box searches on the objective that `drift` solves exactly."""

import numpy as np

from vfc_gym import QueueDecision, QueueSlot
from vfc_gym.envs.queue.constants import Constants
from vfc_gym.envs.queue.costs import LEDGER, cost_parts_s, play_slot
from vfc_gym.envs.queue.state import State
from vfc_gym.kernels import Records, kernel
from vfc_gym.scenario.rules import Count

from ...search.objective import Objective
from ...search.pso import swarm
from .base import SeededController
from .planning import Drift

# This and each search's own settings were the best of a coarse grid on the default scenario.
START_SEND = 0.25


class DriftObjective:
    """`drift`'s objective in one slot, as a function of the action's entries that have an effect.

    Attributes:
        start: The entries of full speed and a little sending on every link.
    """

    def __init__(self, slot: QueueSlot, drift: Drift) -> None:
        self._slot, self._drop_price_s = slot, drift.drop_price_s(slot)
        self._left_cost = drift.left_costs(slot, 1)[:, 0]
        cars = slot.num_cars
        can_send = (slot.link_rate_bps > 0) & (slot.backlog_bits[:cars, None] > 0)
        self._is_live = np.column_stack([slot.cpu_hz[:cars] > 0, can_send])
        self._state = State.of(slot)
        self.start = np.where(np.nonzero(self._is_live)[1], 2 * START_SEND - 1, 1.0)

    def decisions(self, population: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The `cpu_speed` and `send` of each row of entries."""
        rows = np.zeros((len(population), *self._is_live.shape))
        rows[:, self._is_live] = (population.clip(-1, 1) + 1) / 2
        return rows[..., 0].copy(), rows[..., 1:].copy()

    def costs_s(self, cpu_speed: np.ndarray, send: np.ndarray) -> np.ndarray:
        """The objective of each of a batch of decisions."""
        slot, (linear_s, quadratic_s) = self._slot, self._left_cost
        costs_s, ledgers = _play_all(slot.constants, self._state, cpu_speed, send)
        rest = (ledgers["left_bits"] + ledgers["dropped_bits"]) / slot.constants.mean_task_bits
        # The price of a backlog is quadratic. Where one more task would cost more than dropping
        # it, `drift` counts the rest as dropped, and so must this.
        worth_keeping = (self._drop_price_s - linear_s) / np.maximum(2 * quadratic_s, 1e-100)
        left = np.clip(worth_keeping, 0, ledgers["left_bits"] / slot.constants.mean_task_bits)
        rest_s = left * (linear_s + left * quadratic_s) + (rest - left) * self._drop_price_s
        return costs_s + rest_s.sum(1)

    def __call__(self, population: np.ndarray) -> np.ndarray:
        return self.costs_s(*self.decisions(population))


@kernel
def _play_all(
    constants: Constants, state: State, cpu_speed: np.ndarray, send: np.ndarray
) -> tuple[np.ndarray, Records]:
    """Each decision's cost of waiting and energy, and its record of each node's bits."""
    costs_s, sent_bits = np.zeros(len(send)), np.empty(send.shape[1:])
    ledgers: Records = np.zeros((len(send), len(state.cpu_hz)), LEDGER)
    for i in range(len(send)):
        play_slot(constants, state, cpu_speed[i], send[i], sent_bits, ledgers[i])
        for node in range(len(state.cpu_hz)):
            waiting_s, energy_s, _ = cost_parts_s(constants, ledgers[i, node])
            costs_s[i] += waiting_s + energy_s
    return costs_s, ledgers


class Search(SeededController):
    """A search for the action with the least `DriftObjective`.

    Args:
        evaluations: How many actions are scored per slot, the start point included.
    """

    def __init__(
        self, *, evaluations: int = 2000, seed: int = 0, action_mode: str = "full"
    ) -> None:
        super().__init__(seed=seed, action_mode=action_mode)
        self.evaluations = Count(1, 10**9)("evaluations", evaluations)

    def decide(self, slot: QueueSlot) -> QueueDecision:
        costs_s = DriftObjective(slot, Drift())
        objective = Objective(costs_s, costs_s.start, self.evaluations)
        if len(costs_s.start) > 1:  # a lone car without links runs at full speed
            objective(costs_s.start[None])
            self._search(objective, costs_s.start)
        cpu_speed, send = costs_s.decisions(objective.best[None])
        return QueueDecision(cpu_speed[0], send[0])

    def _search(self, objective: Objective, start: np.ndarray) -> None:
        """Call `objective` until it has no evaluations left."""
        raise NotImplementedError


class PSO(Search):
    """A global-best swarm."""

    def _search(self, objective: Objective, start: np.ndarray) -> None:
        swarm(objective, start, self._rng, particles=20, start_spread=0.3, top_speed=0.3)


class CMAES(Search):
    """Full-covariance CMA-ES, restarted whenever it converges."""

    def _search(self, objective: Objective, start: np.ndarray) -> None:
        from ...search.cmaes import evolve  # pycma takes a second to import

        evolve(objective, start, self._rng, start_step=0.15)
