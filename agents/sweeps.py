"""Evaluating policies at a list of scenario points. A plain evaluation is a sweep of one."""

import csv
import itertools
import math
import numbers
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vfc_gym import InputError, Scenario
from vfc_gym.envs import env_scenario
from vfc_gym.scenario.files import ScenarioSource
from vfc_gym.text import read_text

from .any_env import Keywords, as_stored
from .evaluation.contents import Contents, users_objects
from .evaluation.episodes import Job, Plan, Player
from .evaluation.fresh_code import warn_of_stale_modules
from .evaluation.named_policies import NamedPolicy, Policies, read_policies
from .evaluation.outcomes import Failure, Played
from .evaluation.progress import tracked
from .evaluation.seeds import episode_seed
from .evaluation.workers import Reply, play_jobs
from .policy import LEARNINGS, NOT_STATED, SIGHTS
from .record import record_of
from .results.finished_episodes import FinishedEpisodes
from .results.result import Curve, Result, Results

MAX_EPISODES, MAX_EPISODE_SLOTS, MAX_POINTS, MAX_JOBS = 1_000_000, 100_000, 10_000, 1024
MAX_DECISIONS = 50_000_000  # over all points, policies and episodes
_BETWEEN_MACHINES = 1e-3  # how far rounding may move a slot's score

Axis = Sequence[Mapping[str, Any]]  # the settings at each step along it
# For each scenario point and policy name, the outcome of each episode so far.
_Outcomes = dict[tuple[int, str], dict[int, Played | Failure]]


def run_sweep(
    policies: Policies,
    points: Sequence[Mapping[str, Any]] = ({},),
    *,
    scenario: ScenarioSource = None,
    env: str | None = None,
    episodes: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    dask: str | None = None,
    keep: str | os.PathLike[str] | None = None,
    only_bounds: bool = False,
    progress: str | None = None,
    known: Mapping[tuple[int, str], Mapping[int, Played]] | None = None,
) -> Results:
    """A result for each point. Every policy and point plays the same episode seeds.

    Args:
        policies: Texts such as "pso:evaluations=500", or `{name: text or object}`.
        points: For each point, the scenario fields that differ from `scenario`.
        jobs: How many processes work; it does not change the scores.
        dask: The address of a Dask scheduler that does the work instead.
        keep: A folder for finished episodes, from which a later call resumes. Sweeps may
            share one, and then also share the work that they have in common.
        only_bounds: Keep only the reference's episodes there.
        progress: The label of a progress bar on stderr; None for no bar.
        known: By point and policy, episodes that need not be played.
    """
    record = record_of(env)
    episodes = record.episodes if episodes is None else episodes
    _check_count("seed", seed, 0, math.inf)
    _check_count("jobs", jobs, 1, MAX_JOBS)
    base = evaluation_scenario(record.id, scenario)
    scenarios = [
        _with_absolute_trace(evaluation_scenario(record.id, base, **point)) for point in points
    ]
    named = read_policies(policies, record.scoring.reference_policy)
    plan = Plan(named, scenarios, record.id, int(seed))
    check_size(plan, episodes)
    episodes = int(episodes)
    player = Player(plan)
    warn_of_stale_modules()
    player.check()
    contents = Contents(plan)
    for point in range(len(points)):
        contents.of(point, 0)  # an episode that is too large to bound is refused now
    kept = FinishedEpisodes(None if keep is None else Path(keep), plan, contents, only_bounds)
    outcomes = _resume(player, kept, episodes)
    for place, played in (known or {}).items():
        outcomes[place].update(played)
    todo = list(_missing_jobs(plan, outcomes, episodes))
    total = len(points) * episodes
    with (
        closing(play_jobs(player, todo, jobs, dask)) as replies,
        closing(tracked(replies, progress, total - len(todo), total)) as finished,
    ):
        for reply in finished:
            job = reply.job
            for name, outcome in reply.outcomes.items():
                outcomes[job.point, name][job.episode] = outcome
                if isinstance(outcome, Played):
                    kept.add(job.point, name, job.episode, reply.content, outcome)
    if todo and (dask or min(jobs, len(todo)) > 1):
        _compare_with_workers(player, outcomes, contents, reply)
    results = Results(_result(player, i, at, outcomes, episodes) for i, at in enumerate(points))
    if len(points) > 1 and record.scoring.has_slots:
        _note_what_moved(results, [record.scoring.implied(one) for one in scenarios])
    return results


def grid_points(axes: Sequence[Axis], fixed: Iterable[str] = ()) -> list[dict[str, Any]]:
    """Every combination of a step from each axis. No axis gives one point that sets nothing.

    No field may be on two axes, or among the `fixed` ones.
    """
    check_points(math.prod(map(len, axes)))
    for name, count in Counter(itertools.chain(fixed, *(axis[0] for axis in axes))).items():
        if count > 1:
            raise InputError(f"{name} is swept and also set, or swept twice; keep one.")
    return [
        {name: value for step in steps for name, value in step.items()}
        for steps in itertools.product(*axes)
    ]


def check_points(count: int) -> None:
    """Refuse a sweep that is too large, before its points are made."""
    if count > MAX_POINTS:
        raise InputError(
            f"The sweep has {count:,} points, past the limit of {MAX_POINTS:,}; give fewer values."
        )


def evaluation_scenario(env: str, source: ScenarioSource = None, /, **settings: Any) -> Any:
    """As `env_scenario`, with the record's episode length unless the user gave one."""
    if not record_of(env).scoring.has_slots:
        return Keywords.read(source, **settings)
    scenario = env_scenario(env, source, **settings)
    if isinstance(source, Scenario) or "episode_slots" in scenario.set_fields:
        return scenario
    return env_scenario(env, scenario, episode_slots=record_of(env).episode_slots)


def _check_count(name: str, value: Any, least: int, most: float) -> None:
    if not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if int(value) > most:
        raise InputError(f"{name} = {value:,} is past an evaluation's limit of {most:,}; lower it.")


def check_size(plan: Plan, episodes: int) -> None:
    """Refuse work past the limits, before any of it is done."""
    _check_count("episodes", episodes, 1, MAX_EPISODES)
    _check_count("seed", plan.seed, 0, math.inf)
    lengths = [one.episode_slots if isinstance(one, Scenario) else 1 for one in plan.scenarios]
    _check_count("episode_slots", max(lengths), 1, MAX_EPISODE_SLOTS)
    if (decisions := sum(lengths) * int(episodes) * len(plan.policies)) > MAX_DECISIONS:
        raise InputError(
            f"This would take {decisions:,} decisions, past the limit of {MAX_DECISIONS:,}; lower "
            "episodes or episode_slots, or give fewer policies or points."
        )


def _with_absolute_trace(scenario: Scenario) -> Scenario:
    """A worker may have been started in another folder."""
    if not isinstance(scenario, Scenario) or scenario.trace is None:
        return scenario
    return replace(scenario, trace=str(Path(scenario.trace).resolve()))


def _resume(player: Player, kept: FinishedEpisodes, count: int) -> _Outcomes:
    outcomes: _Outcomes = {}
    for point in range(len(player.plan.scenarios)):
        for named in player.plan.policies:
            episodes = kept.read(point, named.name, count)
            if not _plays_again(player, point, named, episodes, tolerance=0):
                kept.forget(point, named.name)
                episodes = {}
            outcomes[point, named.name] = dict(episodes)
    return outcomes


def _compare_with_workers(
    player: Player, outcomes: _Outcomes, contents: Contents, last: Reply
) -> None:
    """Workers import users' files, and so miss whatever was changed in this process alone."""
    point, episode, _ = last.job
    differing = []
    if users_objects(player.plan.scenarios[point]) and last.content != contents.of(point, episode):
        differing.append("The scenario")
    for named in player.plan.policies:
        played = {n: one for n, one in outcomes[0, named.name].items() if isinstance(one, Played)}
        if not _plays_again(player, 0, named, played, _BETWEEN_MACHINES):
            differing.append(named.name)
    for name in differing:
        warnings.warn(
            f"{name} scores otherwise in this process than in the workers, whose scores these "
            "are. They run your files as saved, and restart randomness only in reseed.",
            RuntimeWarning,
            stacklevel=2,
        )


def _plays_again(
    player: Player, point: int, named: NamedPolicy, episodes: Mapping[int, Played], tolerance: float
) -> bool:
    """A user's policy or environment may depend on what no hash covers, so one is replayed."""
    record = player.plan.record
    if not episodes or (record.package and not named.is_users_code):
        return True
    busiest = max(episodes, key=lambda episode: episodes[episode].slots[record.scoring.work].sum())
    [again] = play_jobs(player, [Job(point, busiest, (named.name,))], jobs=1, dask=None)
    return episodes[busiest].scores_as(again.outcomes[named.name], tolerance)


def _missing_jobs(plan: Plan, outcomes: _Outcomes, episodes: int) -> Iterator[Job]:
    names = [named.name for named in plan.policies]
    for point in range(len(plan.scenarios)):
        for episode in range(episodes):
            if missing := tuple(name for name in names if episode not in outcomes[point, name]):
                yield Job(point, episode, missing)


def _result(
    player: Player, index: int, point: Mapping[str, Any], outcomes: _Outcomes, episodes: int
) -> Result:
    plan, stored = player.plan, as_stored(player.plan.scenarios[index])
    settings = {name: stored.get(name, getattr(plan.scenarios[index], name)) for name in point}
    scoring = plan.record.scoring
    result = Result(plan.env, stored, plan.seed, episodes, settings, {}, {}, {}, [], scoring)

    def played(runs: list[NamedPolicy]) -> list[Any]:
        return [outcomes[index, run.name][episode] for run in runs for episode in range(episodes)]

    reference = played([named for named in plan.policies if named.is_reference])
    for row in dict.fromkeys(named.row for named in plan.policies if named.row is not None):
        runs = [named for named in plan.policies if named.row == row]
        ordered = played(runs)
        if failures := [outcome for outcome in ordered if isinstance(outcome, Failure)]:
            result.failures.append(failures[0])  # a mean over only some slots is not comparable
            continue
        slots = np.stack([one.slots for one in ordered]).reshape(len(runs), episodes, -1)
        for column, source in scoring.reference_columns.items():
            slots[column] = [one.slots[source] for one in reference]
        if scoring.is_bound(stored) and (failure := _below_bound(result, runs, slots)):
            result.failures.append(failure)
            continue
        result.slots[row] = slots if len(runs) > 1 else slots[0]
        result.tasks[row] = np.concatenate([one.tasks for one in ordered])
        result.warnings[row] = dict(Counter(text for one in ordered for text in one.warnings))
        entrants = [player.entrants[run.name] for run in runs]
        result.sees[row] = max((entrant.sees for entrant in entrants), key=SIGHTS.index)
        kinds = [
            kind
            for kind in (NOT_STATED, *LEARNINGS)
            if any(one.learning == kind for one in entrants)
        ]
        result.learning[row] = kinds[-1] if kinds else None
        curves = [player.entrants[run.name].curve or _learning_curve(run.source) for run in runs]
        if all(curves):
            result.learning_curves[row] = curves
    return result


def _note_what_moved(results: Results, implied: Sequence[Mapping[str, float]]) -> None:
    moving = {name for one in implied for name in one if one[name] != implied[0].get(name)}
    for result, own in zip(results, implied, strict=True):
        result.moved.update({name: own[name] for name in own if name in moving - {*result.point}})


def _below_bound(result: Result, runs: list[NamedPolicy], slots: np.ndarray) -> Failure | None:
    """The first episode that cost less than its certified bound, by more than rounding."""
    scoring = result.scoring
    costs, bounds = (
        slots[c].sum(-1) for c in (scoring.measures[scoring.cost].top, str(scoring.reference))
    )
    for run, episode in np.argwhere(costs < bounds - 1e-6 * abs(bounds)).tolist():
        error = (
            f"The episode cost {costs[run, episode]:.6g}, below its lower bound of "
            f"{bounds[run, episode]:.6g}. The policy changed its episode, or the bound is wrong."
        )
        place = episode, episode_seed(result.seed, episode), slots.shape[-1] - 1
        return Failure(runs[run].name, *place, error, "")
    return None


def _learning_curve(source: Any) -> Curve:
    """That of a run's folder. No score rests on it, so one that cannot be read is left out."""
    with suppress(ValueError, KeyError, TypeError):
        if isinstance(source, Path):
            rows = list(csv.DictReader(read_text(source / "curve.csv", max_bytes=2**24).split()))
            curve = [[float(row[column]) for row in rows] for column in ("steps", "gap")]
            return curve if rows and np.isfinite(curve).all() else []
    return []
