"""The controllers that solve the hindsight programme on a short forecast."""

import numpy as np

from vfc_gym import QueueDecision, QueueSlot
from vfc_gym.envs.queue.episode import Episode
from vfc_gym.envs.queue.hindsight.flows import solve_flows
from vfc_gym.envs.queue.hindsight.programme import (
    EndCost,
    Programme,
    clean_up_cost,
    task_energy_s,
    task_time_s,
)
from vfc_gym.scenario.rules import Count, Number

from .base import Controller

_TOLERANCE = 1e-4


def forecast(slot: QueueSlot, slots: int) -> Episode:
    """This slot and the next ones, with their expected arrivals and today's links."""
    constants, slots = slot.constants, max(1, min(slots, slot.slots_left))
    is_car = (np.arange(len(slot.cpu_hz)) < slot.num_cars) & (slot.cpu_hz > 0)
    memory = (1 - constants.stop_probability - constants.start_probability) ** np.arange(slots)
    busy = constants.task_probability
    busy += memory[:, None] * ((slot.arrived_bits > 0) - busy)
    arrived_bits = busy.clip(0) * is_car * constants.mean_task_bits
    arrived_bits[0] = slot.backlog_bits
    cleans_up = np.zeros(arrived_bits.shape, bool)
    cleans_up[-1] = True
    today = slot.cpu_hz, slot.link_target, slot.link_rate_bps
    cpu_hz, target, rate_bps = (table[None].repeat(slots, 0) for table in today)
    return Episode(constants, arrived_bits, cpu_hz, target, rate_bps, cleans_up)


class Planner(Controller):
    """Plays the first slot of the best plan for `horizon_slots`."""

    horizon_slots = 1

    def decide(self, slot: QueueSlot) -> QueueDecision:
        programme = self.programme(slot)
        solution = solve_flows(programme.network, _TOLERANCE)
        is_rough = solution.error > 10 * _TOLERANCE
        self.warning = "The plan was not solved to 0.1 %." if is_rough else None
        cpu_speed, send = programme.decisions(solution.flows)
        return QueueDecision(cpu_speed[0], send[0])

    def programme(self, slot: QueueSlot) -> Programme:
        return Programme(self._forecast(slot), self.end_cost(slot))

    def _forecast(self, slot: QueueSlot) -> Episode:
        e = forecast(slot, self.horizon_slots)
        c = e.constants
        return e._replace(
            constants=c._replace(drop_penalty_s=c.drop_penalty_s + self.wait * c.buffer_s)
        )

    def end_cost(self, slot: QueueSlot) -> EndCost:
        """The price of what the plan leaves: the clean-up's, if the episode ends with it."""
        if slot.slots_left <= self.horizon_slots:
            return clean_up_cost(slot.constants, slot.cpu_hz, slot.num_cars)
        return self._backlog_cost(slot)

    def _backlog_cost(self, slot: QueueSlot) -> EndCost:
        raise NotImplementedError


class Myopic(Planner):
    """The least cost of this slot alone: what a learner with γ = 0 would find."""

    wait = 0

    def _backlog_cost(self, slot: QueueSlot) -> EndCost:
        return EndCost(*np.zeros((2, len(slot.cpu_hz))))


class Drift(Planner):
    """Drift-plus-penalty, solved exactly: this slot's cost, plus a price on the backlog it leaves."""

    wait, uniform, server = 1, 0, 1

    def __init__(
        self, *, backlog_weight: float = 2.0, energy_price: float = 3.0, action_mode: str = "full"
    ) -> None:
        super().__init__(action_mode=action_mode)
        self.backlog_weight = Number(0, 1e6)("backlog_weight", backlog_weight)
        self.energy_price = Number(0, 1e6)("energy_price", energy_price)

    def _backlog_cost(self, slot: QueueSlot) -> EndCost:
        cars_hz = slot.cpu_hz[: slot.num_cars]
        energy_s = task_energy_s(slot.constants, slot.cpu_hz)
        mean = energy_s[: slot.num_cars] @ cars_hz / (cars_hz.sum() or 1)
        energy_s[slot.num_cars :] = mean * self.server
        energy_s[: slot.num_cars] += self.uniform * (mean - energy_s[: slot.num_cars])
        waiting_s = task_time_s(slot.constants, slot.cpu_hz) / 2
        return EndCost(self.energy_price * energy_s, self.backlog_weight * waiting_s)


class MPC(Drift):
    def __init__(
        self,
        *,
        horizon_slots: int = 5,
        backlog_weight: float = 2.0,
        energy_price: float = 3.0,
        action_mode: str = "full",
    ) -> None:
        super().__init__(
            backlog_weight=backlog_weight, energy_price=energy_price, action_mode=action_mode
        )
        self.horizon_slots = Count(1, 1000)("horizon_slots", horizon_slots)
