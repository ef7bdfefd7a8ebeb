"""`myopic`, `drift` and `mpc`: controllers that solve an optimisation problem in each slot.

It is the problem that gives the lower bound, but on a short forecast instead of the true future.
They differ in how far they look, and in the price that they charge for the backlog that is left.
"""

import numpy as np

from vfc_gym import QueueDecision, QueueSlot
from vfc_gym.envs.queue.actions import decode
from vfc_gym.envs.queue.episode import Episode
from vfc_gym.envs.queue.hindsight import prices
from vfc_gym.envs.queue.hindsight.flows import solve_flows
from vfc_gym.envs.queue.hindsight.programme import Programme
from vfc_gym.envs.queue.hindsight.rounding import rounded
from vfc_gym.scenario.rules import Count, Number

from .base import Controller

_TOLERANCE = 1e-4


def busy_chances(slot: QueueSlot, slots: int) -> np.ndarray:
    """Each car's chance of a task in this slot and the next ones, (`slots`, N)."""
    constants, cars = slot.constants, slot.num_cars
    # Tasks come in bursts, so a busy car is likely to stay busy. That effect fades slot by slot.
    memory = (1 - constants.stop_probability - constants.start_probability) ** np.arange(slots)
    usual = constants.task_probability
    busy = usual + memory[:, None] * ((slot.arrived_bits[:cars] > 0) - usual)
    return busy.clip(0) * (slot.cpu_hz[:cars] > 0)


def forecast(slot: QueueSlot, slots: int) -> Episode:
    """This slot and the next ones, with their expected arrivals and the present links."""
    constants, arrived_bits = slot.constants, np.zeros((slots, len(slot.cpu_hz)))
    arrived_bits[:, : slot.num_cars] = busy_chances(slot, slots) * constants.mean_task_bits
    arrived_bits[0] = slot.backlog_bits
    cleans_up = np.zeros(arrived_bits.shape, bool)
    cleans_up[-1] = True
    today = slot.cpu_hz, slot.link_target, slot.link_rate_bps
    cpu_hz, target, rate_bps = (table[None].repeat(slots, 0) for table in today)
    return Episode(constants, arrived_bits, cpu_hz, target, rate_bps, cleans_up)


class Planner(Controller):
    """Plans `horizon_slots` ahead and plays the first. A subclass prices backlogs and drops."""

    horizon_slots, trust = 1, 1.0

    def decide(self, slot: QueueSlot) -> QueueDecision:
        slots = max(1, min(self.horizon_slots, slot.slots_left))
        trust = self.trust if slot.slots_left > slots else 1.0
        left_costs = self.left_costs(slot, slots)
        # See `MPC` for `trust`. The last slot's backlog is always charged in full.
        weights = np.append(np.full(slots - 1, 1 - trust), 1.0)[:, None]
        constants = slot.constants._replace(drop_penalty_s=self.drop_price_s(slot))
        plan = forecast(slot, slots)._replace(constants=constants)
        programme = Programme(plan, prices.BacklogCost(*weights * left_costs))
        programme.discount(trust)
        solution = solve_flows(programme.network, _TOLERANCE)
        is_close = solution.error <= 0.01
        self.warning = None if is_close else "The plan was not solved to within 1 %."
        decision = QueueDecision(*(part[0] for part in programme.decisions(solution.flows)))
        if self.action_mode == "full":
            return decision
        action = rounded(slot, decision, prices.BacklogCost(*left_costs[:, 0]))
        return decode(slot, action, self.action_mode)

    def left_costs(self, slot: QueueSlot, slots: int) -> np.ndarray:
        """The linear and quadratic prices of M nodes' backlogs after each slot, (2, slots, M)."""
        costs = [self.backlog_cost(slot, busy) for busy in busy_chances(slot, slots)]
        if slot.slots_left <= slots:
            costs[-1] = prices.clean_up_cost(slot.constants, slot.cpu_hz, slot.num_cars)
        return np.stack(costs, axis=1)

    def backlog_cost(self, slot: QueueSlot, busy: np.ndarray) -> prices.BacklogCost:
        """The price of a backlog if more slots follow. `busy` is each car's chance of a task."""
        raise NotImplementedError

    def drop_price_s(self, slot: QueueSlot) -> float:
        """What the plan is charged for each mean task that it drops."""
        raise NotImplementedError


class Myopic(Planner):
    """The least cost of this slot alone: what a learner with γ = 0 would find."""

    def backlog_cost(self, slot: QueueSlot, busy: np.ndarray) -> prices.BacklogCost:
        return prices.BacklogCost(*np.zeros((2, len(slot.cpu_hz))))

    def drop_price_s(self, slot: QueueSlot) -> float:
        return slot.constants.drop_penalty_s


class Drift(Planner):
    """Drift-plus-penalty, solved exactly: this slot's cost, and a price on the backlog it leaves.

    Args:
        backlog_weight: The factor on the delay that a backlog will cause: its own wait while it is
            computed, and the wait of the tasks that arrive behind it.
        energy_price: The factor on the energy that an average car needs for the backlog at full
            speed. Energy grows with the cube of speed, so one more task costs 3 times the mean.
    """

    def __init__(
        self,
        *,
        backlog_weight: float = prices.BACKLOG_WEIGHT,
        energy_price: float = prices.ENERGY_PRICE,
        action_mode: str = "full",
    ) -> None:
        super().__init__(action_mode=action_mode)
        self.backlog_weight = Number(0, 1e6)("backlog_weight", backlog_weight)
        self.energy_price = Number(0, 1e6)("energy_price", energy_price)

    def backlog_cost(self, slot: QueueSlot, busy: np.ndarray) -> prices.BacklogCost:
        weights = self.backlog_weight, self.energy_price
        return prices.lasting_cost(slot.constants, slot.cpu_hz, busy, *weights)

    def drop_price_s(self, slot: QueueSlot) -> float:
        return prices.drop_price_s(slot.constants)


class MPC(Drift):
    """Plans several slots on expected arrivals and the present links, and plays the first.

    This is model predictive control. A plan that took its forecast for certain would put off too
    much work, since the forecast has no random arrivals and loses no links.

    Args:
        trust: From 0 to 1. The future after each slot is valued as `trust` × the cost of the rest
            of the plan + (1 - `trust`) × `drift`'s price for the backlog. Once the plan reaches
            the episode's end, it is trusted fully.
    """

    def __init__(
        self,
        *,
        horizon_slots: int = 5,
        trust: float = 0.5,
        backlog_weight: float = prices.BACKLOG_WEIGHT,
        energy_price: float = prices.ENERGY_PRICE,
        action_mode: str = "full",
    ) -> None:
        super().__init__(
            backlog_weight=backlog_weight, energy_price=energy_price, action_mode=action_mode
        )
        self.horizon_slots = Count(1, 1000)("horizon_slots", horizon_slots)
        self.trust = Number(0, 1)("trust", trust)
