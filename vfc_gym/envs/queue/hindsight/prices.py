"""What waiting work costs, in seconds. Work is counted in tasks of the mean size."""

from typing import Any, NamedTuple

import numpy as np

from ..constants import Constants

# These constants of `lasting_cost` were tuned for the `drift` controller.
BACKLOG_WEIGHT, ENERGY_PRICE = 3.0, 3.0
# How many later tasks are expected to queue behind a backlog, and so to be delayed by it.
_BEHIND_BUSY_CAR, _BEHIND_SERVER = 0.3, 1.0
# The price of a task's energy is at most this fraction of the price of dropping it. Otherwise a
# controller would value every backlog at the price of a drop, however short it is.
_MOST_ENERGY_PRICE = 0.7


class BacklogCost(NamedTuple):
    """A node that is left with r mean tasks pays `linear_s` · r + `quadratic_s` · r²."""

    linear_s: np.ndarray
    quadratic_s: np.ndarray


def task_time_s(constants: Constants, cpu_hz: Any) -> np.ndarray:
    """How long a mean task takes at `cpu_hz`; 0 for an empty seat."""
    cycles = constants.mean_task_bits * constants.cycles_per_bit
    return cycles / np.where(cpu_hz > 0, cpu_hz, np.inf)


def task_energy_s(constants: Constants, cpu_hz: Any) -> np.ndarray:
    """What a car pays for the energy of a mean task at `cpu_hz`.

    Power grows with the cube of the speed, so the marginal cost of more work is three times this.
    """
    power_w = constants.cpu_capacitance * cpu_hz**3
    return constants.energy_weight_s_per_j * power_w * task_time_s(constants, cpu_hz)


def clean_up_cost(constants: Constants, cpu_hz: np.ndarray, cars: int) -> BacklogCost:
    """What the environment charges a node for finishing its backlog alone, at full speed."""
    energy_s = task_energy_s(constants, cpu_hz) * (np.arange(cpu_hz.shape[-1]) < cars)
    return BacklogCost(energy_s, task_time_s(constants, cpu_hz) / 2)


def drop_price_s(constants: Constants) -> float:
    """What a task costs if a controller gives up on it: the penalty, and a wait in the buffer."""
    return constants.drop_penalty_s + constants.buffer_s / 2


def lasting_cost(
    constants: Constants,
    cpu_hz: np.ndarray,
    busy: np.ndarray,
    backlog_weight: float = BACKLOG_WEIGHT,
    energy_price: float = ENERGY_PRICE,
) -> BacklogCost:
    """An estimate of what a backlog will cost while the episode goes on, (M,).

    `busy`, (N,), is each car's chance of a task. Work may still be sent elsewhere, so its energy
    has the same price at every node.
    """
    cars_hz = cpu_hz[: len(busy)]
    mean_hz = cars_hz.sum() / max(1, np.count_nonzero(cars_hz))
    behind = np.full(len(cpu_hz), _BEHIND_SERVER)
    behind[: len(busy)] = _BEHIND_BUSY_CAR * busy
    energy_s = energy_price * float(task_energy_s(constants, mean_hz))
    linear_s = backlog_weight * task_time_s(constants, mean_hz) * behind
    linear_s += min(energy_s, _MOST_ENERGY_PRICE * drop_price_s(constants))
    return BacklogCost(linear_s, backlog_weight * task_time_s(constants, cpu_hz) / 2)
