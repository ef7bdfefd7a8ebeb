"""Evaluating policies at a list of scenario points. A plain evaluation is a sweep of one."""

import numbers
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vfc_gym import Scenario
from vfc_gym.errors import InputError, unknown
from vfc_gym.scenario import make_scenario, scenario_to_dict
from vfc_gym.scenario.files import ScenarioSource
from vfc_gym.text import read_text

from .evaluation.episodes import Job, Plan, Player
from .evaluation.named_policies import Policies, read_policies
from .evaluation.outcomes import Failure, Played
from .evaluation.progress import tracked
from .evaluation.workers import play_jobs
from .policy import BASE_ENV, JOINT_ENV
from .results.finished_episodes import FinishedEpisodes, users_objects
from .results.result import Result

DEFAULT_EPISODES = 32
SHORT_EPISODE_SLOTS = 3  # a new road tells more than another slot on the same one

# For each scenario point and policy name, the outcome of each episode so far.
_Outcomes = dict[tuple[int, str], dict[int, Played | Failure]]


def run_sweep(
    policies: Policies,
    points: Sequence[Mapping[str, Any]] = ({},),
    *,
    scenario: ScenarioSource = None,
    env: str = BASE_ENV,
    episodes: int = DEFAULT_EPISODES,
    seed: int = 0,
    jobs: int = 1,
    dask: str | None = None,
    keep: str | os.PathLike[str] | None = None,
    progress: str | None = None,
) -> list[Result]:
    """A result for each point. Every policy and point plays the same episode seeds.

    Args:
        policies: Texts such as "pso:evaluations=500", or `{name: text or object}`.
        points: For each point, the scenario fields that differ from `scenario`.
        jobs: How many processes work; it does not change the scores.
        dask: The address of a Dask scheduler that does the work instead.
        keep: A folder for finished episodes, from which a later call resumes. Sweeps may
            share one, and then also share the work that they have in common.
        progress: The label of a progress bar on stderr; None for no bar.
    """
    for name, value, least in (("episodes", episodes, 1), ("seed", seed, 0), ("jobs", jobs, 1)):
        if not isinstance(value, numbers.Integral) or int(value) < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if env not in (BASE_ENV, JOINT_ENV):
        raise unknown("environment", env, (BASE_ENV, JOINT_ENV))
    base = evaluation_scenario(scenario)
    scenarios = [_with_absolute_trace(make_scenario(base, **point)) for point in points]
    plan = Plan(read_policies(policies), scenarios, env, int(seed))
    player = Player(plan)
    for index in range(len(points)):
        player.base_env(index)  # a bad trace stops the run now, not hours in
    kept = FinishedEpisodes(None if keep is None else Path(keep), plan)
    outcomes = _resume(player, kept)
    todo = list(_missing_jobs(plan, outcomes, episodes))
    total = len(points) * episodes
    with (
        closing(play_jobs(player, todo, jobs, dask)) as replies,
        closing(tracked(replies, progress, total - len(todo), total)) as finished,
    ):
        for job, played in finished:
            for name, outcome in played.items():
                outcomes[job.point, name][job.episode] = outcome
                if isinstance(outcome, Played):
                    kept.add(job.point, name, job.episode, outcome)
    return [_result(plan, i, point, outcomes, int(episodes)) for i, point in enumerate(points)]


def evaluation_scenario(source: ScenarioSource = None, /, **settings: Any) -> Scenario:
    """As `make_scenario`, but with short episodes unless the user gave `episode_slots`."""
    if isinstance(source, str | os.PathLike):
        content = read_text(source, max_bytes=1_000_000)
        gives_length = re.search(r"(?im)^[^#\n]*\bepisode_slots\b", content) is not None
    elif isinstance(source, Mapping):
        gives_length = "episode_slots" in source
    else:
        gives_length = source is not None
    short = {} if gives_length else {"episode_slots": SHORT_EPISODE_SLOTS}
    return make_scenario(source, **short | settings)


def _with_absolute_trace(scenario: Scenario) -> Scenario:
    """A worker may have been started in another folder."""
    if scenario.trace is None:
        return scenario
    return replace(scenario, trace=str(Path(scenario.trace).resolve()))


def _resume(player: Player, kept: FinishedEpisodes) -> _Outcomes:
    outcomes: _Outcomes = {}
    for point, scenario in enumerate(player.plan.scenarios):
        for named in player.plan.policies:
            episodes = kept.read(point, named.name)
            # Users' code may load weights that no hash of ours covers, so it plays one again.
            if episodes and (named.is_users_code or users_objects(scenario)):
                busiest = max(episodes.items(), key=lambda item: len(item[1].task_delays_s))
                job = Job(point, busiest[0], (named.name,))
                [(_, again)] = play_jobs(player, [job], jobs=1, dask=None)
                if not busiest[1].scores_as(again[named.name]):
                    kept.forget(point, named.name)
                    episodes = {}
            outcomes[point, named.name] = dict(episodes)
    return outcomes


def _missing_jobs(plan: Plan, outcomes: _Outcomes, episodes: int) -> Iterator[Job]:
    names = [named.name for named in plan.policies]
    for point in range(len(plan.scenarios)):
        for episode in range(episodes):
            if missing := tuple(name for name in names if episode not in outcomes[point, name]):
                yield Job(point, episode, missing)


def _result(
    plan: Plan, index: int, point: Mapping[str, Any], outcomes: _Outcomes, episodes: int
) -> Result:
    slots, delays_s, warnings, failures = {}, {}, {}, []
    for name in (named.name for named in plan.policies):
        ordered = [outcomes[index, name][episode] for episode in range(episodes)]
        played = [outcome for outcome in ordered if isinstance(outcome, Played)]
        if len(played) < episodes:  # a mean over only some slots would not be comparable
            failures.append(next(outcome for outcome in ordered if isinstance(outcome, Failure)))
            continue
        slots[name] = np.stack([episode.slots for episode in played])
        delays_s[name] = np.concatenate([episode.task_delays_s for episode in played])
        warnings[name] = dict(Counter(text for episode in played for text in episode.warnings))
    stored = scenario_to_dict(plan.scenarios[index])
    settings = {name: stored.get(name) for name in point}
    return Result(
        plan.env, stored, plan.seed, episodes, settings, slots, delays_s, warnings, failures
    )
