"""The experiments that need more of RBMM than its score: its iterations and its decisions."""

from dataclasses import replace
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from vfc_gym import Decision, InputError, Scenario, Slot, solve_optimum
from vfc_gym.envs.split.decision import to_shares
from vfc_gym.envs.split.delays import SCORE, link_speed_hz

from ..evaluation.seeds import episode_seed
from ..split.baselines.rbmm import RBMM
from ..split.record import RECORD

LIGHT_AND_HEAVY = (50.0, 250.0)  # cycles per bit
LEAST_ITERATIONS = 10


class Convergence(NamedTuple):
    """RBMM's scores by iteration. A run that has stopped keeps its last one."""

    scores: np.ndarray  # (slots, iterations + 1) of SCORE
    optimal_tpd_s: np.ndarray  # (slots,)
    warnings: list[str]


class Partitions(NamedTuple):
    """RBMM's M, (V + 1, U), for each slot at the two intensities of `LIGHT_AND_HEAVY`."""

    light: list[np.ndarray]
    heavy: list[np.ndarray]
    warnings: list[str]


def first_slots(scenario: Scenario, episodes: int, seed: int) -> list[Slot]:
    """The slots that a sweep of one-slot episodes scores, less those with no task."""
    env: Any = gym.make(RECORD.id, scenario=scenario).unwrapped
    slots = []
    for episode in range(episodes):
        env.reset(seed=episode_seed(seed, episode))
        slots.append(env.slot)
    if not any(slot.num_tvs for slot in slots):
        raise InputError(
            f"None of {episodes} slots has a task; raise task_rate_hz, slot_s or num_vehicles."
        )
    return [slot for slot in slots if slot.num_tvs]


def measure_convergence(scenario: Scenario, episodes: int, seed: int) -> Convergence:
    """Run RBMM on each slot and line up its records."""
    policy, slots, runs = RBMM(), first_slots(scenario, episodes, seed), []
    warnings: list[str] = []
    for slot in slots:
        policy.decide(slot)
        warnings += filter(None, [policy.warning])
        runs.append([tuple(step.score.values()) for step in policy.iterations])
    length = max(LEAST_ITERATIONS + 1, *map(len, runs))
    return Convergence(
        np.array([run + run[-1:] * (length - len(run)) for run in runs], SCORE),
        np.array([solve_optimum(slot, deadline=False).mean_tpd_s for slot in slots]),
        warnings,
    )


def measure_partitions(scenario: Scenario, episodes: int, seed: int) -> Partitions:
    """The intensity changes no random draw, so both runs see the same cars, tasks and links."""
    policy, found = RBMM(), Partitions([], [], [])
    for cycles_per_bit, matrices in zip(LIGHT_AND_HEAVY, (found.light, found.heavy), strict=True):
        for slot in first_slots(replace(scenario, cycles_per_bit=cycles_per_bit), episodes, seed):
            matrices.append(policy.decide(slot).partition)
            found.warnings.extend(filter(None, [policy.warning]))
    return found


def measure_sending(scenario: Scenario, episodes: int, seed: int) -> np.ndarray:
    """`link_times_s` of RBMM's decision in each slot, (slots, 2)."""
    policy, slots = RBMM(), first_slots(scenario, episodes, seed)
    return np.array([link_times_s(slot, policy.decide(slot)) for slot in slots])


def link_times_s(slot: Slot, decision: Decision) -> tuple[float, float]:
    """The links' sending times and whole delays, summed with the work they carry as weight.

    Every link ends with its task, however weak, so unweighted the weak ones would decide.
    """
    problem = slot.problem
    shares, _ = to_shares(problem, decision)
    speeds_hz = link_speed_hz(problem.send_s, problem.compute_s, shares.cpu)
    used = speeds_hz > 0
    squares = shares.sent[used] ** 2
    return float(squares @ problem.send_s[used]), float(squares @ (1 / speeds_hz[used]))
