"""Playing `drift` ahead on a copy of the queues, for the planners. Times are in ticks."""

import math
from typing import NamedTuple

import numpy as np

from vfc_gym import Task
from vfc_gym.envs.task.serving import NONE, delay_after, serve, served_cost_s, wait_ticks
from vfc_gym.kernels import Index, Records, inline_kernel, kernel

from .drift import Drift, drift_s

_drift_s = inline_kernel(drift_s)


class Situation(NamedTuple):
    """The slot's undecided tasks and the queues, as in `Task.waiting`, and `drift`'s weights."""

    tasks: Records  # (K,)
    choices: Records  # (K, C)
    free_ticks: np.ndarray  # (2, M)
    weights: np.ndarray  # (C, 2), in seconds for each squared tick

    @classmethod
    def of(cls, task: Task, rule: Drift) -> "Situation":
        tick_s, _, *tables = task.waiting
        return cls(*tables, rule.weights_per_s(task.kind) * tick_s**2)  # type: ignore[call-arg]


@inline_kernel
def _score_s(task: Records, choice: Records, weights: np.ndarray, free_ticks: np.ndarray) -> float:
    band = wait_ticks(free_ticks[0], choice.band, task.arrival_ticks)
    cpu = wait_ticks(free_ticks[1], choice.cpu, task.arrival_ticks)
    delay = delay_after(band, choice.send_ticks, cpu, choice.compute_ticks)
    if delay > task.deadline_ticks:
        return math.inf
    on_band_s = _drift_s(weights[0], band, band + choice.send_ticks)
    return served_cost_s(task, choice, delay) + on_band_s + _drift_s(weights[1], cpu, delay)


@inline_kernel
def _play(task: Records, choices: Records, action: int, free_ticks: np.ndarray) -> float:
    if action == len(choices):
        return task.miss_cost_s
    return serve(task, choices[action], free_ticks[0], free_ticks[1])[0]


@kernel
def _value_s(
    tasks: Records,
    choices: Records,
    weights: np.ndarray,
    free_ticks: np.ndarray,
    drift_share: float,
    first_action: Index,
) -> float:
    """The costs of `tasks` under `drift`, plus a share of its charges. It changes `free_ticks`.

    The first task takes `first_action`, unless that is `NONE`.
    """
    value_s = 0.0
    for t in range(len(tasks)):
        task, own, is_forced = tasks[t], choices[t], t == 0 and first_action != NONE
        best, least_s = len(own), task.miss_cost_s
        for action in range(len(own)):
            score_s = _score_s(task, own[action], weights[action], free_ticks)
            if action == first_action if is_forced else score_s < least_s:
                best, least_s = action, score_s
        value_s += (1 - drift_share) * _play(task, own, best, free_ticks) + drift_share * least_s
    return value_s


class Futures(NamedTuple):
    """F futures of H slots each, with all their tasks one after another."""

    tasks: Records
    choices: Records
    ends: np.ndarray  # (F, H), where each slot's tasks end
    slot_weights: np.ndarray  # (H,)


@kernel
def rollout_values_s(
    now: Situation, actions: np.ndarray, futures: Futures, drift_share: float
) -> np.ndarray:
    """The mean value to come after each of the present task's `actions`, if `drift` then plays."""
    values_s, count = np.zeros(len(actions)), len(futures.ends)
    for i, action in enumerate(actions):
        after_slot, start = now.free_ticks.copy(), 0
        values_s[i] = _value_s(now.tasks, now.choices, now.weights, after_slot, drift_share, action)
        for ends in futures.ends:
            free_ticks = after_slot.copy()
            for slot, end in enumerate(ends):
                tables = futures.tasks[start:end], futures.choices[start:end], now.weights
                value_s = _value_s(*tables, free_ticks, drift_share, np.int64(NONE))
                values_s[i] += futures.slot_weights[slot] * value_s / count
                start = end
    return values_s


@kernel
def play_ranks(now: Situation, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Play plans, (P, K), in which rank r is the choice with the r-th least score at its turn.

    Returns each plan's sum of scores, (P,), and its actions, (P, K). Ranks of 0 are `drift` itself.
    """
    sums_s, actions, drop = np.zeros(len(ranks)), np.empty_like(ranks), len(now.weights)
    scores_s = np.empty(drop + 1)
    for plan in range(len(ranks)):
        free_ticks = now.free_ticks.copy()
        for t in range(len(now.tasks)):
            task, own = now.tasks[t], now.choices[t]
            scores_s[drop] = task.miss_cost_s
            for action in range(drop):
                scores_s[action] = _score_s(task, own[action], now.weights[action], free_ticks)
            action = int(scores_s.argmin())
            for _ in range(ranks[plan, t]):
                if action != drop:  # nothing is worse than a drop
                    scores_s[action] = math.inf
                    action = int(scores_s.argmin())
            sums_s[plan] += scores_s[action]
            actions[plan, t] = action
            _play(task, own, action, free_ticks)
    return sums_s, actions
