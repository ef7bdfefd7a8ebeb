"""The paper's delay formula, the partition that minimises it, and a slot's score."""

from typing import TypeVar

import numpy as np

from ...kernels import kernel
from .problem import Problem, Shares

Numbers = TypeVar("Numbers")

DELAY_CAP = 10.0  # a task counts for at most this many times its local time
DEADLINE_SLACK = 1 + 1e-5  # a float32 action cannot hit a deadline more exactly

SCORE = np.dtype(
    [
        ("mean_tpd_s", "f8"),
        ("worst_tpd_s", "f8"),
        ("local_delay_s", "f8"),
        ("offload_delay_s", "f8"),
        ("local_share", "f8"),
        ("num_tasks", "i8"),
        ("missed_deadlines", "i8"),
        ("capped_tasks", "i8"),
    ]
)


@kernel
def link_speed_hz(send_s: Numbers, compute_s: Numbers, cpu_share: Numbers) -> Numbers:
    """Whole tasks per second over a link: s(f) = f / (a f + b). Part m then takes m / s."""
    return cpu_share / (send_s * cpu_share + compute_s)  # type: ignore[operator]


@kernel
def task_speeds_hz(problem: Problem, cpu_shares: np.ndarray) -> np.ndarray:
    """S: the summed speed of each task's branches, (U,). Its least delay is 1 / S."""
    speeds = np.empty(len(problem.local_s), np.float64)
    for u in range(len(speeds)):
        speeds[u] = 1 / problem.local_s[u]
    for e in range(len(cpu_shares)):
        speeds[problem.tv[e]] += link_speed_hz(
            problem.send_s[e], problem.compute_s[e], cpu_shares[e]
        )
    return speeds


@kernel
def best_partition(problem: Problem, cpu_shares: np.ndarray) -> Shares:
    """Split each task in proportion to its branches' speeds, so that they end together."""
    speeds = task_speeds_hz(problem, cpu_shares)
    local, sent = np.empty(len(speeds), np.float64), np.empty(len(cpu_shares), np.float64)
    for u in range(len(local)):
        local[u] = 1 / problem.local_s[u] / speeds[u]
    for e in range(len(sent)):
        speed = link_speed_hz(problem.send_s[e], problem.compute_s[e], cpu_shares[e])
        sent[e] = speed / speeds[problem.tv[e]]
    return Shares(local, sent, cpu_shares)


@kernel
def offload_delays_s(problem: Problem, shares: Shares) -> np.ndarray:
    """When each task's slowest link ends, (U,); 0 if nothing is sent."""
    delays = np.zeros(len(problem.local_s), np.float64)
    for e in range(len(shares.sent)):
        if shares.sent[e] > 0:
            speed = link_speed_hz(problem.send_s[e], problem.compute_s[e], shares.cpu[e])
            delays[problem.tv[e]] = max(delays[problem.tv[e]], shares.sent[e] / speed)
    return delays


@kernel
def delays_s(problem: Problem, shares: Shares, cap: float) -> np.ndarray:
    """Each task's TPD, (U,): when its last branch ends, at most `cap` × its local time."""
    delays = offload_delays_s(problem, shares)
    for u in range(len(delays)):
        local_s = problem.local_s[u]
        delays[u] = min(max(delays[u], shares.local[u] * local_s), cap * local_s)
    return delays


@kernel
def write_score(
    score: np.record, problem: Problem, shares: Shares, deadline_s: float
) -> np.ndarray:
    """Fill a `SCORE` record, and return the capped delays, (U,).

    The offloading delay is a mean over the tasks that offload.
    """
    delays, offloads = delays_s(problem, shares, np.inf), offload_delays_s(problem, shares)
    total_s = worst_s = local_s = offload_s = local_share = 0.0
    offloading = missed = capped = 0
    for u in range(len(delays)):
        cap_s = DELAY_CAP * problem.local_s[u]
        delay_s = min(delays[u], cap_s)
        total_s += delay_s
        worst_s = max(worst_s, delay_s)
        local_s += shares.local[u] * problem.local_s[u]
        offload_s += min(offloads[u], cap_s)
        local_share += shares.local[u]
        offloading += offloads[u] > 0
        missed += delays[u] > deadline_s * DEADLINE_SLACK
        capped += delays[u] > cap_s
        delays[u] = delay_s
    tasks = max(1, len(delays))
    score.mean_tpd_s, score.worst_tpd_s = total_s / tasks, worst_s
    score.local_delay_s, score.offload_delay_s = local_s / tasks, offload_s / max(1, offloading)
    score.local_share = local_share / tasks
    score.num_tasks, score.missed_deadlines, score.capped_tasks = len(delays), missed, capped
    return delays


def score_of(problem: Problem, shares: Shares, deadline_s: float) -> dict[str, float]:
    """The fields of `SCORE` as plain numbers: what an environment reports as `info`."""
    score = np.zeros(1, SCORE)[0]
    write_score(score, problem, shares, deadline_s)
    return dict(zip(SCORE.names or (), score.item(), strict=True))
