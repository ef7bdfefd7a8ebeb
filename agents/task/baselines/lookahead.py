"""Playing `drift` ahead on a copy of the queues, for the planners. Times are in ticks."""

import math
from typing import NamedTuple

import numpy as np

from vfc_gym import Task
from vfc_gym.envs.task.serving import delay_after, serve, served_cost_s, wait_ticks
from vfc_gym.kernels import Records, inline_kernel, kernel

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
def _drift_cost_s(
    tasks: Records, choices: Records, weights: np.ndarray, free_ticks: np.ndarray
) -> float:
    """What `tasks` cost under `drift`, which changes `free_ticks`."""
    cost_s = 0.0
    for t in range(len(tasks)):
        task, own = tasks[t], choices[t]
        best, least_s = len(own), task.miss_cost_s
        for action in range(len(own)):
            score_s = _score_s(task, own[action], weights[action], free_ticks)
            if score_s < least_s:
                best, least_s = action, score_s
        cost_s += _play(task, own, best, free_ticks)
    return cost_s


@kernel
def rollout_costs_s(
    now: Situation, actions: np.ndarray, tasks: Records, choices: Records, ends: np.ndarray
) -> np.ndarray:
    """The mean cost to come after each of the present task's `actions`, if `drift` then plays.

    `tasks` and `choices` hold several futures one after another, and `ends` says where each ends.
    """
    costs_s = np.zeros(len(actions))
    for i in range(len(actions)):
        after_slot = now.free_ticks.copy()
        costs_s[i] = _play(now.tasks[0], now.choices[0], actions[i], after_slot)
        costs_s[i] += _drift_cost_s(now.tasks[1:], now.choices[1:], now.weights, after_slot)
        start = 0
        for end in ends:
            future = tasks[start:end], choices[start:end]
            costs_s[i] += _drift_cost_s(*future, now.weights, after_slot.copy()) / len(ends)
            start = end
    return costs_s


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
