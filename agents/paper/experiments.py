"""What is measured, and on how many slots."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from vfc_gym import InputError, Scenario

from ..escaping import printable
from ..results.result import Result
from .inside_rbmm import (
    Convergence,
    Partitions,
    measure_convergence,
    measure_partitions,
    measure_sending,
)

RIVALS = ("vlc-only", "rf-only", "local", "pso", "cmaes")  # the paper's baselines
SEARCHES = ("pso", "cmaes")


class Design(NamedTuple):
    """The grids, and the number of slots at each of their points."""

    main_slots: int  # in the scenario itself
    sweep_slots: int  # at each CPU speed and arrival rate
    rbmm_slots: int  # where only RBMM runs
    budget_slots: int
    cpus_hz: tuple[float, ...]
    bandwidths_hz: tuple[float, ...]
    intensities: tuple[float, ...]
    task_rates_hz: tuple[float, ...]
    budgets: tuple[int, ...]
    shares_only_budgets: tuple[int, ...]


FULL = Design(
    main_slots=200,
    sweep_slots=80,
    rbmm_slots=50,
    budget_slots=36,
    cpus_hz=(1e9, 1.5e9, 2e9, 3e9, 4e9),
    bandwidths_hz=(1e5, 2.5e5, 5e5, 7.5e5, 1e6),
    intensities=(50, 150, 250),
    task_rates_hz=(4, 7, 10, 13),
    budgets=(200, 500, 1000, 2000, 5000, 20000),
    shares_only_budgets=(200, 500, 2000),
)
QUICK = Design(
    main_slots=16,
    sweep_slots=8,
    rbmm_slots=6,
    budget_slots=6,
    cpus_hz=(1e9, 2e9, 4e9),
    bandwidths_hz=(1e5, 5e5, 1e6),
    intensities=(50, 150, 250),
    task_rates_hz=(4, 7, 10),
    budgets=(200, 1000, 2000, 5000),
    shares_only_budgets=(200, 2000),
)


@dataclass(frozen=True)
class Measurements:
    """All that the figures and claims are computed from. Sweeps are in rising order."""

    design: Design
    main: Result
    convergence: Convergence
    by_cpu: dict[float, Result]
    link_times_s: np.ndarray  # (slots, 2): sending and in all, at the fastest CPU
    by_intensity_and_bandwidth: dict[float, dict[float, Result]]
    by_rate: dict[float, Result]
    partitions_by_rate: dict[float, Partitions]  # also at the main scenario's rate
    budgets: Result

    @property
    def partitions(self) -> Partitions:
        """Those of the main scenario."""
        return self.partitions_by_rate[self.main.scenario["task_rate_hz"]]

    @property
    def results(self) -> list[Result]:
        """Every point of every sweep."""
        grid = [r for row in self.by_intensity_and_bandwidth.values() for r in row.values()]
        return [self.main, *self.by_cpu.values(), *grid, *self.by_rate.values(), self.budgets]


def search_name(search: str, evaluations: int, shares_only: bool = False) -> str:
    """The text that names a search with that budget."""
    return f"{search}:evaluations={evaluations}" + ",cpu_shares_only=true" * shares_only


def notify(message: str) -> None:
    """One line on stderr."""
    print(printable(message), file=sys.stderr, flush=True)


def measure(
    design: Design,
    scenario: Scenario,
    seed: int,
    sweep: Callable[..., list[Result]],
    agents: Sequence[str],
) -> Measurements:
    """Run every experiment. `sweep` is `run_sweep`, told where to work and to keep its work.

    `agents` join the figures; no claim rests on them, so one that fails is only left out.
    """
    # Every slot gets a road of its own, which gives the narrowest intervals for the work.
    scenario = replace(scenario, episode_slots=1, action_mode="full")

    def run(
        label: str, policies: Sequence[str], slots: int, points: Sequence[Mapping[str, Any]] = ({},)
    ) -> list[Result]:
        results = sweep(
            policies, points, scenario=scenario, episodes=slots, seed=seed, progress=label
        )
        for failure in {f.policy: f for result in results for f in result.failures}.values():
            if failure.policy not in agents:
                raise InputError(str(failure))
            notify(f"Left out where it fails: {failure}")
        return results

    def along(field: str, values: Sequence[float], label: str, policies: Sequence[str]) -> dict:
        points = [{field: value} for value in values]
        return dict(zip(values, run(label, policies, design.sweep_slots, points), strict=True))

    notify("Recording RBMM's iterations and partitions.")
    convergence = measure_convergence(scenario, design.main_slots, seed)
    partitions = {
        rate: measure_partitions(replace(scenario, task_rate_hz=rate), design.rbmm_slots, seed)
        for rate in {*design.task_rates_hz, scenario.task_rate_hz}
    }
    fastest = replace(scenario, cpu_hz=design.cpus_hz[-1])
    link_times_s = measure_sending(fastest, design.rbmm_slots, seed)

    compared = ["rbmm", *RIVALS]
    grid = [
        {"cycles_per_bit": intensity, "rf_bandwidth_hz": width_hz, "vlc_bandwidth_hz": width_hz}
        for intensity in design.intensities
        for width_hz in design.bandwidths_hz
    ]
    timed = ["optimal", "rbmm", "rbmm:solver=scs", "vlc-only", "rf-only", "local", "random"]
    timed += ["equal", *agents]
    for search in SEARCHES:
        timed += [search_name(search, budget) for budget in design.budgets]
        timed += [search_name(search, budget, True) for budget in design.shares_only_budgets]

    [main] = run("Main scenario", compared, design.main_slots)
    by_cpu = along("cpu_hz", design.cpus_hz, "CPU speed    ", [*compared, "optimal", *agents])
    by_rate = along("task_rate_hz", design.task_rates_hz, "Arrival rate ", compared)
    on_grid = iter(run("Bandwidth    ", ["rbmm", "optimal"], design.rbmm_slots, grid))
    [budgets] = run("Search budget", timed, design.budget_slots)
    return Measurements(
        design=design,
        main=main,
        convergence=convergence,
        by_cpu=by_cpu,
        link_times_s=link_times_s,
        by_intensity_and_bandwidth={
            intensity: {width_hz: next(on_grid) for width_hz in design.bandwidths_hz}
            for intensity in design.intensities
        },
        by_rate=by_rate,
        partitions_by_rate=partitions,
        budgets=budgets,
    )
