"""`evaluate`, `sweep` and `evaluate_suite`: `vfc-evaluate` for a script or a notebook."""

import os
import uuid
import warnings
from collections.abc import Iterable, Mapping, Sized
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from vfc_gym import InputError
from vfc_gym.scenario.files import ScenarioSource

from .evaluation.named_policies import Policies
from .evaluation.progress import in_notebook
from .record import default_record, record_of
from .reporting.output import write_evaluation, write_sweep
from .results.folders import UNFINISHED, working_in
from .results.own_figures import GivenFigures, OwnFigures
from .results.result import Result, Results
from .suite.definition import suite_of
from .suite.output import write_suite
from .suite.playing import play_suite
from .suite.scores import Scores
from .sweeps import Axis, check_points, evaluation_scenario, grid_points, run_sweep

_DEFAULT_ENV = default_record().id


def evaluate(
    policies: Policies,
    *,
    episodes: int | None = None,
    seed: int = 0,
    scenario: ScenarioSource = None,
    env: str = _DEFAULT_ENV,
    jobs: int = 1,
    dask: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    figures: GivenFigures = (),
    **settings: Any,
) -> Result:
    """Score policies on the same episodes, against the environment's reference if it has one.

    A policy that raises gives a warning and an entry in `Result.failures`; the rest are scored.

    Args:
        policies: `{name: policy}`, where a policy has `decide(slot)` or `predict(obs)`, is a
            function of the observation, comes from `trained` or `per_car`, or is a text as for
            `--policies`. A list of such, one for each training seed, gives one row.
            Or a list of texts. The report draws a policy's learning curve if it has the attribute
            `held_out_gaps = {steps: gap}`, or where there is no reference, `held_out_costs`.
        episodes: By default the environment's own number. So is their length, unless `scenario`
            or `settings` gives `episode_slots`.
        seed: Chooses the episodes. The same seed gives the same scores.
        scenario: A `Scenario`, the path of a TOML file, or a name such as "suite-v1/small".
            `settings` override its fields.
        env: One of this package's ids, or one that `register` was told of. For such a one,
            `scenario` and `settings` are keywords of `gym.make`.
        jobs: How many processes work. It does not change the scores.
        dask: The address of a Dask scheduler that does the work instead.
        out: A folder for the files and the report. If it holds a result, the next free one.
        progress: Whether to show a bar; by default only in a notebook.
        figures: Your own columns and plots. By name, each is a key of `info` or a function of
            `info`, and gives its mean over steps; or a pair of keys, and gives the ratio of their
            sums: `{"Offloaded (%)": lambda info: 100 * (info["ran_on"] in (1, 2, 3))}`.
    """
    how: dict[str, Any] = {"episodes": episodes, "seed": seed, "jobs": jobs, "dask": dask}
    return _run(policies, {}, scenario, env, out, progress, figures, settings, how)[0]


def sweep(
    policies: Policies,
    values: Mapping[str, Iterable[Any]],
    *,
    episodes: int | None = None,
    seed: int = 0,
    scenario: ScenarioSource = None,
    env: str = _DEFAULT_ENV,
    jobs: int = 1,
    dask: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    figures: GivenFigures = (),
    **settings: Any,
) -> Results:
    """As `evaluate`, at each of the `values` of a scenario field: a list of results.

    Several fields give a grid, in which the last changes fastest. Those of a key "one+other"
    move together. Each result's `point` says where it is.
    """
    if not (isinstance(values, Mapping) and values):
        raise InputError('Give the values to sweep by field, as in {"cpu_hz": [1e9, 2e9]}.')
    how: dict[str, Any] = {"episodes": episodes, "seed": seed, "jobs": jobs, "dask": dask}
    return _run(policies, values, scenario, env, out, progress, figures, settings, how)


def evaluate_suite(
    policies: Policies = (),
    *,
    env: str,
    scenarios: Iterable[str] = (),
    jobs: int = 1,
    dask: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Scores:
    """Score policies on the fixed episodes of suite-v1, beside the baselines' published results.

    Only your policies are played. `scores["small"]` is a `Result`, so that
    `scores["small"].gap("mine", against="drift")` is a paired comparison.

    Args:
        policies: As for `evaluate`. A policy may also be `{scenario: policy}`, for all scenarios
            or for some. In a text such as "runs/{scenario}", each scenario's name is filled in.
        env: VFCTask-v0 or VFCQueue-v0.
        scenarios: The names of those to score; by default all six.
        jobs, dask, out, progress: As for `evaluate`.
    """
    suite, label = suite_of(env), _label(progress)
    with _place(out) as folder:
        scores = play_suite(suite, policies, scenarios, jobs=jobs, dask=dask, progress=label)
        if folder is not None:
            call = f"vfc_agents.evaluate_suite(policies, env={env!r}, scenarios={list(scores)})"
            write_suite(scores, folder, call)
    _warn_of_failures(scores.values(), stacklevel=3)
    return scores


def _place(out: str | os.PathLike[str] | None) -> AbstractContextManager[Path | None]:
    """The folder is claimed first, so that a bad one costs no work. No other call shares it."""
    return working_in(Path(out), uuid.uuid4().hex, named_by_user=True) if out else nullcontext()


def _label(progress: bool | None) -> str | None:
    return "Evaluating" if (in_notebook() if progress is None else progress) else None


def _warn_of_failures(results: Iterable[Result], stacklevel: int) -> None:
    for failure in (failure for result in results for failure in result.failures):
        warnings.warn(str(failure), RuntimeWarning, stacklevel=stacklevel)


def _run(
    policies: Policies,
    values: Mapping[str, Iterable[Any]],
    source: ScenarioSource,
    env: str,
    out: str | os.PathLike[str] | None,
    progress: bool | None,
    figures: GivenFigures,
    settings: dict[str, Any],
    how: dict[str, Any],
) -> Results:
    scenario = evaluation_scenario(env, source, **settings)
    axes = [_axis(names, steps) for names, steps in values.items()]
    points = grid_points(axes, fixed=settings)
    own = OwnFigures(figures, record_of(env).scoring) if figures else None
    with _place(out) as folder:
        label = _label(progress)
        how |= {"keep": folder and folder / UNFINISHED, "only_bounds": True, "progress": label}
        results = run_sweep(policies, points, scenario=scenario, env=env, **how)
        results = Results(map(own.added_to, results)) if own else results
        if folder is not None:
            called = "sweep(policies, values" if axes else "evaluate(policies"
            file = folder / ("summary.json" if axes else "scenario.toml")
            call = (
                f"vfc_agents.{called}, scenario={str(file)!r}, "
                f"env={env!r}, episodes={results[0].episodes}, seed={how['seed']})"
            )
            if axes:
                write_sweep(results, scenario, list(axes[0][0]), folder, call)
            else:
                write_evaluation(results[0], folder, call)
    _warn_of_failures(results, stacklevel=4)
    return results


def _axis(names: str, steps: Iterable[Any]) -> Axis:
    check_points(len(steps) if isinstance(steps, Sized) else 0)
    is_list = isinstance(steps, Iterable) and not isinstance(steps, str)
    if not (is_list and (steps := list(steps))):
        raise InputError(f"Give a list of values for {names}, with at least one.")
    return [dict.fromkeys(str(names).split("+"), step) for step in steps]
