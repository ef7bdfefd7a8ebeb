"""`backpressure`: the textbook rule of Lyapunov optimisation."""

import numpy as np

from vfc_gym import QueueDecision, QueueSlot
from vfc_gym.envs.queue.hindsight.prices import task_energy_s
from vfc_gym.envs.queue.hindsight.programme import fraction
from vfc_gym.scenario.rules import Number

from .base import Controller


class Backpressure(Controller):
    """Minimises V × the energy's cost + Σ backlog × its change, with backlogs in mean tasks.

    That is linear in what is sent. So a link sends all that it can, or nothing. A link's weight is
    the difference between the backlogs at its ends, times its rate. It sends if that outweighs
    its energy, and each server's band goes to the one uplink with the largest weight.

    Args:
        penalty_weight: V, in tasks² per second of cost.
    """

    def __init__(self, *, penalty_weight: float = 0.3, action_mode: str = "full") -> None:
        super().__init__(action_mode=action_mode)
        self.penalty_weight = Number(1e-9, 1e9)("penalty_weight", penalty_weight)

    def decide(self, slot: QueueSlot) -> QueueDecision:
        constants, cars, target = slot.constants, slot.num_cars, slot.link_target
        tasks = slot.backlog_bits / constants.mean_task_bits
        # Energy grows with the cube of speed, so the best speed is a square root.
        energy_price = 3 * self.penalty_weight * task_energy_s(constants, slot.cpu_hz[:cars])
        speed = np.where(energy_price > 0, np.sqrt(fraction(tasks[:cars], energy_price)), 1.0)

        airtime_cost = constants.energy_weight_s_per_j * constants.send_power_w
        tasks_per_s = slot.link_rate_bps / constants.mean_task_bits
        link_weight = (tasks[:cars, None] - tasks[target]) * tasks_per_s
        send = link_weight > self.penalty_weight * airtime_cost
        best_first = np.argsort(-link_weight[:, -1], kind="stable")
        _, winners = np.unique(target[best_first, -1], return_index=True)
        send[np.delete(best_first, winners), -1] = False
        return QueueDecision(speed, send)
