"""Checking a user's own tasks against what the scenario says of them.

A queue holds bits, not tasks. So the cost, the reward's unit and the controllers' forecasts rest
on the scenario's `task_bits`, `task_rate_hz` and `burst_slots`, whatever `arrivals` then gives.
"""

import math
import warnings

import numpy as np

from ...errors import InputError
from ...road.arrivals import warn_of_unused
from ...scenario import Scenario
from .constants import Constants

# A mean differs from the scenario's if it is off by its margin and by these, added together.
_STANDARD_ERRORS = 4
_SIZE_MARGIN, _RATE_MARGIN, _BURST_MARGIN = 0.02, 0.1, 0.4  # as parts of the scenario's value
_ENOUGH_TASKS = 10  # to judge their size before an episode ends


class OwnTasksCheck:
    """Adds up the tasks of all roads and episodes, and warns once of each mean that is off."""

    def __init__(self, scenario: Scenario, constants: Constants, num_envs: int, seats: int) -> None:
        self._constants, self._slots = constants, scenario.episode_slots
        # A stated size may be right for a whole episode, and wrong for its first slots.
        self._is_size_stated = scenario.task_bits != Scenario.task_bits
        self._was_busy = np.zeros((num_envs, seats), bool)
        self._car_slots = self._tasks = self._continued = self._could_continue = 0
        self._bits = self._squared_bits = 0.0
        self._warned: set[str] = set()

    def check(self, env: int, loads: np.ndarray, slot_index: int) -> None:
        """Take in the `loads`, (N,), of one road's next slot."""
        self._check_parts(loads, slot_index)
        has_ended = slot_index >= self._slots
        was_cut_short = slot_index == 0 and env == 0 and self._tasks > 0
        if has_ended or was_cut_short:
            self._judge_size()
            self._judge_timing()
        if not has_ended:
            self._add(env, loads, is_first=slot_index == 0)
            if not self._is_size_stated and self._tasks >= _ENOUGH_TASKS:
                self._judge_size()

    def _check_parts(self, loads: np.ndarray, slot_index: int) -> None:
        cycles_per_bit, stated = loads["cycles_per_bit"], self._constants.cycles_per_bit
        is_other = (cycles_per_bit > 0) & (abs(cycles_per_bit - stated) > 1e-6 * stated)
        if is_other.any():
            raise InputError(
                f"In slot {slot_index}, arrivals gave a task with cycles_per_bit = "
                f"{cycles_per_bit[is_other][0]:g}, but VFCQueue-v0's queues count bits, which all "
                f"take the scenario's {stated:g} cycles; leave it out of Tasks, and set the "
                "scenario's cycles_per_bit."
            )
        warn_of_unused(loads, "deadline_s", "VFCQueue-v0 has no deadlines")
        warn_of_unused(loads, "priority", "in VFCQueue-v0 all waiting bits count alike", unless=1)

    def _add(self, env: int, loads: np.ndarray, is_first: bool) -> None:
        bits = loads["task_bits"]
        is_busy, was_busy = bits > 0, self._was_busy[env] & (not is_first)
        self._car_slots += int(np.count_nonzero(loads["cpu_hz"]))
        self._tasks += int(np.count_nonzero(is_busy))
        self._could_continue += int(np.count_nonzero(was_busy))
        self._continued += int(np.count_nonzero(was_busy & is_busy))
        self._bits += float(bits.sum())
        self._squared_bits += float(bits @ bits)
        self._was_busy[env] = is_busy

    def _judge_size(self) -> None:
        """Warn if the delays are wrong, because the mean task has another size."""
        if not self._tasks:
            return
        mean, stated = self._bits / self._tasks, self._constants.mean_task_bits
        error = math.sqrt(max(0.0, self._squared_bits / self._tasks - mean**2) / self._tasks)
        if abs(mean - stated) > _SIZE_MARGIN * stated + _STANDARD_ERRORS * error:
            self._warn(
                "size",
                f"The tasks of arrivals average {mean:.3g} bits, but VFCQueue-v0 counts delays and "
                f"drops in tasks of the scenario's mean size, {stated:.3g} bits. So they come out "
                f"{mean / stated:.2g} times as large as they are; set task_bits={mean:.3g}.",
            )

    def _judge_timing(self) -> None:
        """Warn if tasks come more or less often than the scenario says, or in other bursts."""
        if not self._could_continue:
            return
        busy, stop = self._tasks / self._car_slots, 1 - self._continued / self._could_continue
        usual_busy, usual_stop = self._constants.task_probability, self._constants.stop_probability
        # The slots of one burst are not independent samples, so the error follows the bursts.
        noise = _STANDARD_ERRORS / math.sqrt(max(1.0, self._car_slots * usual_busy * usual_stop))
        if (
            abs(busy - usual_busy) > (_RATE_MARGIN + noise) * usual_busy
            or abs(stop - usual_stop) > (_BURST_MARGIN + noise) * usual_stop
        ):
            rate_hz = -math.log(max(1 - busy, 1e-6)) / self._constants.slot_s
            self._warn(
                "timing",
                f"With arrivals, a car has a task in {busy:.0%} of the slots. VFCQueue-v0 scales "
                "its reward, and its controllers plan, for other timing; set "
                f"task_rate_hz={rate_hz:.3g} and burst_slots={1 / max(stop, 1e-6):.3g}.",
            )

    def _warn(self, subject: str, message: str) -> None:
        if subject not in self._warned:
            self._warned.add(subject)
            warnings.warn(message, stacklevel=2)
