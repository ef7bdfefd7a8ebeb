"""Playing a recorded episode with the price network, and trying other choices along the way.

Tasks never depend on actions. So a second choice can be followed through the very same future,
and the difference in cost is due to that choice alone.
"""

import math
from typing import NamedTuple

import numpy as np

from vfc_gym.envs.task.outlook import (
    BAND_WAIT,
    COMPUTE,
    COST,
    CPU_WAIT,
    DELAY,
    EXISTS,
    KIND,
    ON_TIME,
    SEND,
)
from vfc_gym.envs.task.serving import delay_after, serve, served_cost_s, wait_ticks
from vfc_gym.envs.task.state import BAND, CPU, REAL, SEEN
from vfc_gym.kernels import Index, Records, inline_kernel, kernel, loose_kernel

from ..network import FEATURES, ITS_KIND, OWN_COST, ROW, describe

# A choice that scores this much above the best, at priority 1, is tried half as often as a tie.
_CLOSE_S = 0.03


class Replay(NamedTuple):
    """An `Episode` of T tasks with C choices, and the network that plays it.

    Attributes:
        tasks_left: (T,) how many tasks of the same slot come after each.
        kinds: (C,) of each choice.
        seats, nodes: The queues from `seats` up to `nodes` are the servers'.
        hidden: (KINDS, FEATURES + 1, width), with the biases last.
        prices, price_biases: (KINDS, PRICES, width) and (PRICES,).
    """

    tasks: Records
    choices: Records
    tasks_left: np.ndarray
    kinds: np.ndarray
    queues: int
    seats: int
    nodes: int
    tick_s: float
    is_per_car: bool
    hidden: np.ndarray
    prices: np.ndarray
    price_biases: np.ndarray


class _Desk(NamedTuple):
    """Room for one decision. `rows` and `scores_s` end with drop's."""

    outlook: np.ndarray
    context: np.ndarray
    rows: np.ndarray
    scores_s: np.ndarray


@kernel
def try_choices(
    replay: Replay, draws: np.ndarray, horizon_ticks: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Play the episode. For some tasks, picked by the uniform `draws`, (T,), try a second choice.

    Returns:
        Each task's cost, (T,). Then for K trials the rows of the best choice and of the one that
        was tried, (K, 2, ROW), and how much more the latter cost all tasks within the horizon.
    """
    tasks, (count, drop) = replay.tasks, replay.choices.shape
    rows, scores_s = np.zeros((drop + 1, ROW), np.float32), np.zeros(drop + 1)
    desk = _Desk(np.zeros((drop, COST + 1)), np.zeros(7), rows, scores_s)
    free_ticks, costs_s = np.zeros((2, 2, replay.queues), np.int64), np.zeros(count)
    pairs, extra_s = np.zeros((count, 2, ROW), np.float32), np.zeros(count)
    spans, trials, end = np.zeros((count, 2), np.int64), 0, 0
    for t in range(count):
        while end < count and _weight(tasks, t, end, horizon_ticks) > 0:
            end += 1
        best = _decide(replay, desk, t, free_ticks)
        other = _pick_other(scores_s, best, tasks[t].tick_cost_s / replay.tick_s, draws[t])
        if other != best:
            for i in range(ROW):
                pairs[trials, 0, i], pairs[trials, 1, i] = rows[best, i], rows[other, i]
            branch = free_ticks.copy()
            for later in range(t, end):
                action = other if later == t else _decide(replay, desk, later, branch)
                cost_s = _play(replay, later, action, branch)
                extra_s[trials] += _weight(tasks, t, later, horizon_ticks) * cost_s
            spans[trials, 0], spans[trials, 1] = t, end
            trials += 1
        costs_s[t] = _play(replay, t, best, free_ticks)
    for trial in range(trials):
        t = spans[trial, 0]
        for later in range(t, spans[trial, 1]):
            extra_s[trial] -= _weight(tasks, t, later, horizon_ticks) * costs_s[later]
    return costs_s, pairs[:trials], extra_s[:trials]


@inline_kernel
def _weight(tasks: Records, t: Index, later: Index, horizon_ticks: float) -> float:
    """Far from a choice, a difference in cost is mostly chance, so it fades out."""
    return 1 - ((tasks[later].arrival_ticks - tasks[t].arrival_ticks) / horizon_ticks) ** 2


@inline_kernel
def _pick_other(scores_s: np.ndarray, best: Index, priority: float, draw: float) -> int:
    """A rival of `best`, the likelier the closer it is, or `best` itself for no trial."""
    if scores_s[best] == math.inf:
        return int(best)
    picked, total = best, 1.0
    for c in range(len(scores_s)):
        if c != best:
            odds = 1 / (1 + ((scores_s[c] - scores_s[best]) / (_CLOSE_S * priority)) ** 2)
            total += odds
            chance = odds / total  # of replacing the pick so far; what is left of `draw` is uniform
            if draw < chance:
                picked, draw = c, draw / chance
            else:
                draw = (draw - chance) / (1 - chance)
    return int(picked)


@inline_kernel
def _play(replay: Replay, t: Index, action: Index, free_ticks: np.ndarray) -> float:
    task, real = replay.tasks[t], free_ticks[REAL]
    cost_s = task.miss_cost_s
    if action < len(replay.kinds):
        cost_s, _ = serve(task, replay.choices[t, action], real[BAND], real[CPU])
    if replay.is_per_car and replay.tasks_left[t] == 0:  # cars see the queues once in each slot
        for queue in range(replay.queues):
            free_ticks[SEEN, BAND, queue] = real[BAND, queue]
            free_ticks[SEEN, CPU, queue] = real[CPU, queue]
    return cost_s


@inline_kernel
def _decide(replay: Replay, desk: _Desk, t: Index, free_ticks: np.ndarray) -> int:
    """What the agent does with task `t`. It leaves all choices' rows and scores on the desk."""
    _observe(replay, desk, t, free_ticks[SEEN if replay.is_per_car else REAL])
    describe(desk.rows, desk.outlook, desk.context)
    scores_s, best, drop = desk.scores_s, 0, len(replay.kinds)
    scores_s[drop] = desk.rows[drop, OWN_COST] = replay.tasks[t].miss_cost_s
    for c in range(drop):
        scores_s[c] = _score_s(replay, desk.rows[c]) if desk.outlook[c, ON_TIME] else math.inf
        if scores_s[c] < scores_s[best]:
            best = c
    return drop if scores_s[drop] < scores_s[best] else best


@inline_kernel
def _observe(replay: Replay, desk: _Desk, t: Index, free_ticks: np.ndarray) -> None:
    task, tick_s, outlook, context = replay.tasks[t], replay.tick_s, desk.outlook, desk.context
    band_free_ticks, cpu_free_ticks, now = free_ticks[BAND], free_ticks[CPU], task.arrival_ticks
    for c in range(len(outlook)):
        choice = replay.choices[t, c]
        band_wait = wait_ticks(band_free_ticks, choice.band, now)
        cpu_wait = wait_ticks(cpu_free_ticks, choice.cpu, now)
        delay = delay_after(band_wait, choice.send_ticks, cpu_wait, choice.compute_ticks)
        exists = choice.fixed_cost_s < math.inf
        outlook[c, EXISTS], outlook[c, KIND] = exists, replay.kinds[c]
        outlook[c, SEND] = choice.send_ticks * tick_s
        outlook[c, COMPUTE] = choice.compute_ticks * tick_s
        outlook[c, BAND_WAIT], outlook[c, CPU_WAIT] = band_wait * tick_s, cpu_wait * tick_s
        outlook[c, DELAY], outlook[c, COST] = delay * tick_s, served_cost_s(task, choice, delay)
        outlook[c, ON_TIME] = exists and delay <= task.deadline_ticks
    context[0], context[1] = task.deadline_ticks * tick_s, task.tick_cost_s / tick_s
    context[2] = task.miss_cost_s
    if not replay.is_per_car:
        bands = servers = everyone = 0
        for queue in range(replay.queues):
            everyone += max(0, cpu_free_ticks[queue] - now)
        for server in range(replay.seats, replay.nodes):
            bands += wait_ticks(band_free_ticks, server, now)
            servers += wait_ticks(cpu_free_ticks, server, now)
        per_server_s = tick_s / max(1, replay.nodes - replay.seats)
        context[3], context[4] = replay.tasks_left[t], bands * per_server_s
        context[5] = servers * per_server_s
        context[6] = (everyone - servers) * tick_s / replay.seats


@loose_kernel
def _score_s(replay: Replay, row: np.ndarray) -> float:
    """`network.scores_s` for one row, as a loop that vectorises.

    It does so only while the compiler unrolls the inner loop: 26 features were six times as slow.
    """
    kind, hidden, prices = int(row[ITS_KIND]), replay.hidden, replay.prices
    cpu, band, miss = replay.price_biases[0], replay.price_biases[1], replay.price_biases[2]
    for unit in range(hidden.shape[2]):
        value = hidden[kind, FEATURES, unit]
        for i in range(FEATURES):
            value += hidden[kind, i, unit] * row[i]
        value = max(value, np.float32(0))
        cpu += value * prices[kind, 0, unit]
        band += value * prices[kind, 1, unit]
        miss += value * prices[kind, 2, unit]
    score_s = row[OWN_COST]
    for i, log_price in enumerate((cpu, band, miss)):
        score_s += row[FEATURES + i] * np.exp(log_price)
    return score_s
