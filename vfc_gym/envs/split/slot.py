"""`Slot`: everything that a policy may know about one time slot."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, unknown
from ...links.places import EMPTY, PLACE, fill_places
from ...links.rates import Carriers
from ...road.loads import LOAD
from ...scenario import Scenario
from .problem import Problem, make_problem

# Far beyond any physical value, and close enough that no delay overflows.
LEAST, _MOST = 1e-30, 1e30


def _frozen(values: np.ndarray) -> np.ndarray:
    values.flags.writeable = False
    return values


def _checked(
    name: str, values: ArrayLike, shape: tuple[int, ...] | None, least: float
) -> np.ndarray:
    """`values` as an array of `shape` (None: any vector); a number stands for all entries."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers.") from None
    if shape is None:
        shape = (array.size,)
    if array.ndim and array.shape != shape and (array.size or np.prod(shape)):
        raise InputError(f"{name} must have shape {shape}, not {array.shape}.")
    if not ((array >= least) & (array <= _MOST)).all():
        raise InputError(f"{name} must be finite and {'positive' if least else 'not negative'}.")
    return array.reshape(shape) if array.ndim else np.full(shape, array)


@dataclass(frozen=True, eq=False, repr=False)
class Slot:
    """One slot's problem, with U task vehicles (TVs) and V service vehicles (SVs). Immutable.

    Get one from `env.unwrapped.slot` or `Slot.from_rates`. TVs and SVs are numbered in the
    order of their seats. The tables `loads`, (N,), and `places`, (N, P), and the derived
    `problem` are the kernels' view and not part of the public interface.
    """

    loads: np.ndarray
    places: np.ndarray
    deadline_s: float

    @classmethod
    def from_rates(
        cls,
        *,
        task_bits: ArrayLike,
        cycles_per_bit: ArrayLike,
        tv_cpu_hz: ArrayLike,
        sv_cpu_hz: ArrayLike,
        vlc_rate_bps: ArrayLike,
        rf_rate_bps: ArrayLike,
        deadline_s: float = Scenario.slot_s,
    ) -> "Slot":
        """A slot from your own numbers: three (U,) vectors, one (V,), and two (V, U) matrices.

        Every pair with a positive rate is a link. The TVs take the first seats.
        """
        bits = _checked("task_bits", task_bits, None, LEAST)
        sv_cpus = _checked("sv_cpu_hz", sv_cpu_hz, None, LEAST)
        tvs, svs = np.arange(len(bits)), len(bits) + np.arange(len(sv_cpus))
        loads = np.zeros(len(tvs) + len(svs), LOAD)
        loads["task_bits"][tvs] = bits
        loads["cycles_per_bit"][tvs] = _checked("cycles_per_bit", cycles_per_bit, bits.shape, LEAST)
        loads["cpu_hz"] = np.append(_checked("tv_cpu_hz", tv_cpu_hz, bits.shape, LEAST), sv_cpus)
        vlc = _checked("vlc_rate_bps", vlc_rate_bps, (len(svs), len(tvs)), 0).T.copy()
        rf = _checked("rf_rate_bps", rf_rate_bps, (len(svs), len(tvs)), 0).T.copy()
        most_links = np.count_nonzero(vlc + rf, axis=1).max(initial=1)
        places = np.empty((len(loads), most_links), PLACE)
        every_sv = np.indices(vlc.shape, np.int32)[1]
        fill_places(places, tvs, svs, Carriers(every_sv, vlc), Carriers(every_sv, rf), LEAST)
        return cls(loads, places, float(_checked("deadline_s", deadline_s, (), LEAST)))

    def only(self, medium: str, min_link_rate_bps: float = Scenario.min_link_rate_bps) -> "Slot":
        """The same slot with only "vlc" or only "rf" switched on. Links keep their places."""
        if medium not in ("vlc", "rf"):
            raise unknown("medium", medium, ("vlc", "rf"))
        places = self.places.copy()
        places["rf_rate_bps" if medium == "vlc" else "vlc_rate_bps"] = 0
        places[places[f"{medium}_rate_bps"] < max(min_link_rate_bps, LEAST)] = (EMPTY, 0, 0)
        return Slot(self.loads, places, self.deadline_s)

    @cached_property
    def problem(self) -> Problem:
        return make_problem(self.loads, self.places)

    @property
    def num_tvs(self) -> int:
        """U, the number of cars with a task."""
        return len(self.problem.tv_seats)

    @property
    def num_svs(self) -> int:
        """V, the number of idle cars."""
        return len(self.problem.sv_seats)

    @property
    def num_links(self) -> int:
        """The number of pairs with a positive rate."""
        return len(self.problem.tv)

    @cached_property
    def tv_seats(self) -> np.ndarray:
        """Each TV's index among all vehicles, (U,)."""
        return _frozen(self.problem.tv_seats.copy())

    @cached_property
    def sv_seats(self) -> np.ndarray:
        """Each SV's index among all vehicles, (V,)."""
        return _frozen(self.problem.sv_seats.copy())

    @cached_property
    def task_bits(self) -> np.ndarray:
        """Each task's size, (U,)."""
        return _frozen(self.loads["task_bits"][self.tv_seats])

    @cached_property
    def cycles_per_bit(self) -> np.ndarray:
        """The CPU cycles that each of a task's bits needs, (U,)."""
        return _frozen(self.loads["cycles_per_bit"][self.tv_seats])

    @cached_property
    def tv_cpu_hz(self) -> np.ndarray:
        """The speed of each TV's CPU, (U,)."""
        return _frozen(self.loads["cpu_hz"][self.tv_seats])

    @cached_property
    def sv_cpu_hz(self) -> np.ndarray:
        """The speed of each SV's CPU, (V,)."""
        return _frozen(self.loads["cpu_hz"][self.sv_seats])

    @cached_property
    def vlc_rate_bps(self) -> np.ndarray:
        """The rate by light, (V, U); 0 where there is no link."""
        return self._rate_matrix("vlc_rate_bps")

    @cached_property
    def rf_rate_bps(self) -> np.ndarray:
        """The rate by radio, (V, U); 0 where there is no link."""
        return self._rate_matrix("rf_rate_bps")

    def _rate_matrix(self, name: str) -> np.ndarray:
        problem, rates = self.problem, np.zeros((self.num_svs, self.num_tvs))
        rates[problem.sv, problem.tv] = self.places[name][self.tv_seats[problem.tv], problem.column]
        return _frozen(rates)

    def __reduce__(self) -> tuple[Any, ...]:
        # Cached arrays would come back writable.
        return Slot, (self.loads, self.places, self.deadline_s)

    def __repr__(self) -> str:
        return f"<Slot: {self.num_tvs} TVs, {self.num_svs} SVs, {self.num_links} links>"
