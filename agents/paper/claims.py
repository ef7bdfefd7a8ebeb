"""Every claim in the paper's results section, in our words, with the test that we put it to."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from ..evaluation.statistics import Estimate, ratio_of_sums
from ..results.result import Result
from .experiments import RIVALS, SEARCHES, Measurements, search_name
from .inside_rbmm import Convergence, Partitions
from .verdicts import Claim, claim_of_all, mean_of, reduction

LABELS = {
    "rbmm": "RBMM",
    "vlc-only": "VLC only",
    "rf-only": "RF only",
    "local": "Local",
    "pso": "PSO",
    "cmaes": "CMA-ES",
    "optimal": "Certified optimum",
    "pretrained": "Pretrained agent",
    "equal": "Equal CPU shares",
    "random": "Random",
}
_ABOUT_15 = (0.125, 0.175)  # what rounds to 15 % in steps of five
_LOCAL_PART_FALL = 0.13


def all_claims(measured: Measurements) -> list[Claim]:
    """The claims, in the paper's order."""
    return [
        *convergence_claims(measured.convergence),
        *(gain_claim(measured.main, rival) for rival in RIVALS),
        *cpu_claims(list(measured.by_cpu.values())),
        Claim(
            "With fast CPUs, sending is most of the offloading delay",
            f"Its part of a link's delay at {max(measured.by_cpu) / 1e9:g} GHz, weighted by work",
            ratio_of_sums(*measured.link_times_s.T),
            least=0.5,
        ),
        *bandwidth_claims(
            [[*row.values()] for row in measured.by_intensity_and_bandwidth.values()]
        ),
        *partition_claims(measured.partitions),
        Claim(
            "A large part of the work stays local",
            "Mean local part",
            measured.main.mean("rbmm", "local_share"),
            least=0.5,
        ),
    ]


def claims_by_rate(measured: Measurements) -> dict[float, list[Claim]]:
    """The claims about the size of a gain, at each arrival rate."""
    return {
        rate: [gain_claim(result, rival) for rival in RIVALS]
        + partition_claims(measured.partitions_by_rate[rate])
        for rate, result in measured.by_rate.items()
    }


def claims_by_budget(measured: Measurements) -> dict[float, list[Claim]]:
    """The claims about PSO and CMA-ES, at each number of evaluations."""
    return {
        budget: [gain_claim(measured.budgets, s, search_name(s, budget)) for s in SEARCHES]
        for budget in measured.design.budgets
    }


def convergence_claims(convergence: Convergence) -> list[Claim]:
    """What the paper says of its convergence figure."""
    means_s, worsts_s = convergence.scores["mean_tpd_s"], convergence.scores["worst_tpd_s"]
    last = convergence.scores[:, -1]
    never_rises = (np.diff(means_s) <= 1e-6 * means_s[:, 1:]).all(axis=1)  # the solver's accuracy
    return [
        claim_of_all(
            "The mean TPD falls from iteration to iteration",
            "Slots in which it never rises",
            never_rises.astype(float),
            np.ones(len(never_rises)),
        ),
        Claim(
            "RBMM has all but converged after 5 iterations",
            "Fall in mean TPD still to come",
            reduction(means_s[:, 5], means_s[:, -1]),
            most=0.01,
        ),
        Claim(
            "RBMM ends over 30 % below its start",
            "Fall in mean TPD",
            reduction(means_s[:, 0], means_s[:, -1]),
            least=0.3,
        ),
        Claim(
            "The worst TPD falls further than the mean",
            "Its fall less that of the mean",
            mean_of(means_s[:, -1] / means_s[:, 0] - worsts_s[:, -1] / worsts_s[:, 0]),
            least=0,
            unit="points",
        ),
        Claim(
            "Local and offloading delays end level",
            "Offloading delay below local delay",
            reduction(last["local_delay_s"], last["offload_delay_s"]),
            least=-0.05,
            most=0.05,
        ),
    ]


def gain_claim(result: Result, rival: str, scored_as: str | None = None) -> Claim:
    """What RBMM saves against one of the paper's baselines."""
    gain = reduction(result.episode_sums(scored_as or rival), result.episode_sums("rbmm"))
    if rival == "local":
        return Claim("RBMM is over 40 % below local computing", "Mean TPD saved", gain, least=0.4)
    return Claim(f"RBMM is about 15 % below {LABELS[rival]}", "Mean TPD saved", gain, *_ABOUT_15)


def cpu_claims(by_cpu: list[Result]) -> list[Claim]:
    """What the paper says of faster CPUs. `by_cpu` runs from the slowest to the fastest."""
    slowest, fastest = by_cpu[0], by_cpu[-1]
    slow_lead_s, fast_lead_s = (r.episode_sums("local") - _sums(r) for r in (slowest, fastest))
    rise = _sums(fastest, "local_share") - _sums(slowest, "local_share")
    return [
        Claim(
            "The mean TPD falls as CPUs get faster",
            "Least fall over one step",
            _least_fall(pairwise(by_cpu)),
            least=0,
        ),
        Claim(
            "With faster CPUs the mean TPD nears that of local computing",
            "Lead over local lost, slowest to fastest CPU",
            reduction(slow_lead_s, fast_lead_s),
            least=0,
        ),
        Claim(
            "With faster CPUs more work stays local",
            "Rise of the local part, slowest to fastest CPU",
            _per_slot(rise, slowest),
            least=0,
            unit="points",
        ),
    ]


def bandwidth_claims(grid: list[list[Result]]) -> list[Claim]:
    """What the paper says of `grid`: a row per intensity and a column per bandwidth, rising."""
    light_s, heavy_s = (_sums(row[0]) - _sums(row[-1]) for row in (grid[0], grid[-1]))
    columns = zip(*reversed(grid), strict=True)
    return [
        Claim(
            "The mean TPD falls as bandwidth grows",
            "Least fall over one step",
            _least_fall(step for row in grid for step in pairwise(row)),
            least=0,
        ),
        Claim(
            "Lighter computation gives a lower mean TPD",
            "Least fall over one step",
            _least_fall(step for column in columns for step in pairwise(column)),
            least=0,
        ),
        Claim(
            "Bandwidth saves more when computation is heavy",
            "Time saved at the highest intensity less that at the lowest",
            _per_slot(heavy_s - light_s, grid[0][0]),
            least=0,
            unit="ms",
        ),
    ]


def partition_claims(partitions: Partitions) -> list[Claim]:
    """The paper shows a few tasks and speaks of each, so we test the mean and every task."""
    pairs = [
        (light[-1], heavy[-1])
        for light, heavy in zip(partitions.light, partitions.heavy, strict=True)
    ]
    falls = [1 - heavy / light for light, heavy in pairs]
    tasks = np.array([len(fall) for fall in falls])
    return [
        Claim(
            "From 50 to 250 cycles/bit a task's local part falls by 13 % or more",
            "Mean relative fall",
            ratio_of_sums(np.array([fall.sum() for fall in falls]), tasks),
            least=_LOCAL_PART_FALL,
        ),
        claim_of_all(
            "The local part falls that far for every task",
            "Tasks for which it does",
            np.array([(fall >= _LOCAL_PART_FALL).sum() for fall in falls]),
            tasks,
        ),
    ]


def _sums(result: Result, column: str = "mean_tpd_s") -> np.ndarray:
    return result.episode_sums("rbmm", column)


def _per_slot(sums: np.ndarray, result: Result) -> Estimate:
    return ratio_of_sums(sums, np.count_nonzero(result.slots["rbmm"]["num_tasks"], axis=1))


def _least_fall(steps: Iterable[tuple[Result, Result]]) -> Estimate:
    """The step with the weakest evidence that RBMM's mean TPD falls."""
    falls = (reduction(_sums(before), _sums(after)) for before, after in steps)
    return min(falls, key=lambda fall: fall.low)
