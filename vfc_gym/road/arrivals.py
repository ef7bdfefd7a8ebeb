"""A user's own tasks: asking for them in each slot, checking them and seating them."""

import copy
import math
import warnings
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..scenario import Scenario
from ..traffic.vehicles import Vehicles

# Each part of `Tasks`: its column in `LOAD`, and the least and the most that it may be.
_PARTS = {
    "bits": ("task_bits", 0.0, 1e12),
    "cycles_per_bit": ("cycles_per_bit", 1e-3, 1e9),
    "deadline_s": ("deadline_s", 1e-6, 1e4),
    "priority": ("priority", 1e-6, 1e6),
}
_FEW_BITS = 100  # tasks that average less were probably given in kilobits or megabits
_WHEN_IT_RUNS_OUT = (
    "If the workload has run out, return Tasks(bits=np.zeros(len(vehicles))), or lower "
    "episode_slots."
)


@dataclass(frozen=True, eq=False)
class Tasks:
    """The tasks that arrive in one slot, for the n vehicles that `Arrivals.step` was given.

    Each optional part is one number for all tasks, or has shape (n,). Its entries for vehicles
    without a task are not read. A part that is left out comes from the scenario.

    Attributes:
        bits: (n,) the size of each vehicle's task, or 0 for no task. A task has at least 1 bit.
        cycles_per_bit: The CPU cycles that each bit needs.
        deadline_s: The time after its arrival by which a task must be done.
        priority: The weight of a task's delay, and of missing its deadline.
    """

    bits: ArrayLike
    cycles_per_bit: ArrayLike | None = None
    deadline_s: ArrayLike | None = None
    priority: ArrayLike | None = None


class Arrivals(Protocol):
    """A source of tasks, for `gym.make(..., arrivals=)`. Each road works on its own deep copy."""

    def reset(self, rng: np.random.Generator) -> None:
        """Start an episode. Draw only from `rng`, now and later, so that a seed repeats it."""

    def step(self, time_s: float, vehicles: Vehicles) -> Tasks:
        """The tasks of the slot that begins `time_s` seconds into the episode.

        It is called once for each of the episode's slots, the first too. `vehicles` holds the
        cars that are on the road, in the order of their seats.
        """


class OwnArrivals:
    """A copy of the scenario's `arrivals` for each road of a batch.

    Attributes:
        slots: How many slots an episode asks for. The observation that ends an episode shows
            the slot after them, with no tasks, so that a workload may be as long as the episode.
    """

    def __init__(self, scenario: Scenario, num_envs: int) -> None:
        self.slots: float = scenario.episode_slots
        self._slot_s = scenario.slot_s
        try:
            self._sources = [copy.deepcopy(scenario.arrivals) for _ in range(num_envs)]
        except TypeError as error:
            raise InputError(
                f"Each road needs its own copy of arrivals, but copying it failed: {error}. Keep "
                "the workload in lists or arrays, and not as an open file or a generator."
            ) from None
        self._unit_is_checked = False

    def reset(self, env: int, seed: np.uint64) -> None:
        """Start a new episode on one road."""
        self._sources[env].reset(np.random.default_rng(int(seed)))

    def write(self, env: int, loads: np.ndarray, slot_index: int, vehicles: Vehicles) -> None:
        """Put the user's tasks into one road's `loads`, (N,), in which every car has a drawn one.

        The drawn tasks supply the parts that the user leaves out.
        """
        seats = np.flatnonzero(loads["cpu_hz"])
        parts = self._ask(env, slot_index, vehicles)
        loads["deadline_s"] = loads["priority"] = 0
        for name, values in parts.items():
            loads[_PARTS[name][0]][seats] = values
        is_idle = loads["task_bits"] == 0
        for column, _, _ in _PARTS.values():
            loads[column][is_idle] = 0

    def _ask(self, env: int, slot_index: int, vehicles: Vehicles) -> dict[str, np.ndarray]:
        if slot_index >= self.slots:
            if slot_index > self.slots:
                message = f"arrivals gives no tasks after episode_slots = {self.slots}; call reset."
                warnings.warn(message, stacklevel=2)
            return {"bits": np.zeros(len(vehicles))}
        time_s = slot_index * self._slot_s
        when = f"slot {slot_index} (at {time_s:g} s)"
        try:
            tasks = self._sources[env].step(time_s, vehicles)
        except StopIteration as error:  # it would end a caller's own loop without a word
            raise InputError(f"arrivals.step stopped in {when}. {_WHEN_IT_RUNS_OUT}") from error
        except LookupError as error:
            error.add_note(f"arrivals.step raised this in {when}. {_WHEN_IT_RUNS_OUT}")
            raise
        try:
            parts = _checked(tasks, vehicles)
        except InputError as error:
            raise InputError(f"In {when}, arrivals.step gave {error}") from None
        self._warn_of_small_unit(parts["bits"], when)
        parts["bits"] = np.maximum(parts["bits"], parts["bits"] > 0)
        return parts

    def _warn_of_small_unit(self, bits: np.ndarray, when: str) -> None:
        """Only the first tasks are judged, since any distribution may give a tiny one at times."""
        if not self._unit_is_checked and bits.any():
            self._unit_is_checked = True
            if (mean_bits := bits[bits > 0].mean()) < _FEW_BITS:
                warnings.warn(
                    f"The tasks of arrivals average {mean_bits:.3g} in {when}, which looks like "
                    "another unit; they are read in bits.",
                    stacklevel=2,
                )


def warn_of_unused(loads: np.ndarray, column: str, reason: str, unless: float = math.nan) -> None:
    """Announce that an environment ignores one part of the user's tasks, if they have that part."""
    values = loads[column]
    if values.any() and (values[values > 0] != unless).any():
        warnings.warn(f"The {column} that arrivals gives has no effect: {reason}.", stacklevel=2)


def _checked(tasks: Any, vehicles: Vehicles) -> dict[str, np.ndarray]:
    """The parts that `tasks` has, each of shape (n,). An error's text completes "step gave"."""
    if not isinstance(tasks, Tasks):
        raise InputError(f"{type(tasks).__name__}; return vfc_gym.Tasks(bits=...).")
    parts, has_task = {}, np.ones(len(vehicles), bool)
    for name, (_, least, most) in _PARTS.items():
        is_size = name == "bits"
        if is_size or getattr(tasks, name) is not None:
            values = _as_numbers(name, getattr(tasks, name), len(vehicles), not is_size)
            is_wrong = has_task & ~((values >= least) & (values <= most))
            if is_wrong.any():
                car = int(is_wrong.argmax())
                raise InputError(
                    f"{name} = {values[car]:g} for vehicle {vehicles.ids[car]!r}; give a number "
                    f"from {least:g} to {most:g}{', where 0 is no task' * is_size}."
                )
            parts[name] = values
            has_task = parts["bits"] > 0
    return parts


def _as_numbers(name: str, given: Any, count: int, may_be_one: bool) -> np.ndarray:
    try:
        values = np.asarray(given)
    except (TypeError, ValueError):
        values = np.asarray(None)
    if values.dtype.kind not in "fiu":
        raise InputError(f"{name} that are not numbers; give an array of {count} numbers.")
    if values.shape != (count,) and (values.ndim or not may_be_one):
        raise InputError(
            f"{name} of shape {values.shape} for {count} vehicles; give one entry for each "
            "vehicle, with 0 bits for no task."
        )
    return np.full(count, values, float)
