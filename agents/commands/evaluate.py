"""The command vfc-evaluate, also run as `python evaluate.py`."""

import json
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import joblib
from tyro.conf import arg

from vfc_gym import InputError, Scenario
from vfc_gym.errors import MissingExtraError, require_extra
from vfc_gym.scenario import scenario_to_dict

from ..escaping import printable, settings_text
from ..policy import BASE_ENV, JOINT_ENV
from ..reporting.output import write_evaluation, write_sweep
from ..reporting.terminal import print_result, say
from ..results.folders import UNFINISHED, working_in
from ..results.result import Result
from ..sweeps import (
    DEFAULT_EPISODES,
    SHORT_EPISODE_SLOTS,
    evaluation_scenario,
    run_sweep,
)
from .grid import grid_points, read_axes
from .running import as_typed, run_command
from .scenario_flags import ScenarioOptions

EXIT_POLICY_FAILED = 1
_MOST_DEFAULT_JOBS = 8  # each loads its own solvers and networks
_DEFAULT_POLICIES = {
    BASE_ENV: (
        "local",
        "random",
        "equal",
        "optimal",
        "rbmm",
        "vlc-only",
        "rf-only",
        "pso",
        "cmaes",
    ),
    JOINT_ENV: ("local", "optimal", "joint"),
}


@dataclass(frozen=True, kw_only=True)
class Options(ScenarioOptions):
    """Score policies on the same slots against the optimum, and write a report.

    With no flags: every baseline, in the paper's scenario.

    To resume an interrupted run, repeat its command.
    """

    policies: Annotated[
        tuple[str, ...], arg(metavar="POLICY ...", help_behavior_hint="(default: all baselines)")
    ] = ()
    (
        "Any of local, random, equal, optimal, rbmm, vlc-only, rf-only, pso, cmaes, pretrained and "
        "joint; the folder of a training run; or your own my_module:policy. Options follow a "
        "colon: rbmm:solver=scs pso:evaluations=500."
    )

    episodes: Annotated[int, arg(metavar="N")] = DEFAULT_EPISODES
    """How many episodes. Each has 3 slots, unless you set episode_slots."""

    seed: Annotated[int, arg(metavar="S")] = 0
    """Chooses the episodes. The same seed gives the same scores."""

    sweep: Annotated[tuple[str, ...], arg(metavar="NAME=A,B,C ...", help_behavior_hint="")] = ()
    (
        "Evaluate at each value of a scenario field, and plot it: cpu_hz=1e9,2e9,3e9 or "
        "task_bits=[1e5,3e5],[3e5,5e5]. Several give a grid. Fields joined by + move together."
    )

    paper: Annotated[bool, arg(help_behavior_hint="")] = False
    """Reproduce the paper's figures and check its claims."""

    quick: Annotated[bool, arg(help_behavior_hint="")] = False
    """With --paper: a rough version, from far fewer slots."""

    out: Annotated[
        Path | None, arg(metavar="DIR", help_behavior_hint="(default: a new one in results/)")
    ] = None
    """The folder for the files. If it holds a result already, DIR-2 is used."""

    jobs: Annotated[
        int | None, arg(metavar="N", help_behavior_hint="(default: one per core, up to 8)")
    ] = None
    """How many processes work. It does not change the scores."""

    dask: Annotated[str | None, arg(metavar="ADDRESS", help_behavior_hint="")] = None
    """Send the work to the Dask scheduler at tcp://HOST:PORT."""


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    run_command(Options, _run, argv)


def _run(options: Options) -> int:
    if options.quick and not options.paper:
        raise InputError("--quick belongs to --paper; for a shorter evaluation, lower --episodes.")
    jobs = min(joblib.cpu_count(), _MOST_DEFAULT_JOBS) if options.jobs is None else options.jobs
    return _reproduce_paper(options, jobs) if options.paper else _evaluate(options, jobs)


def _evaluate(options: Options, jobs: int) -> int:
    settings = options.settings()
    scenario = evaluation_scenario(options.scenario, **settings)
    axes = read_axes(options.sweep, fixed=settings)
    _note_long_episodes(options, scenario, {*settings, *(name for a in axes for name in a[0])})
    options = replace(options, policies=options.policies or _default_policies(options.env))
    with _result_folder(options, "sweep" if axes else "evaluation", scenario) as folder:
        results = run_sweep(
            options.policies,
            grid_points(axes),
            scenario=scenario,
            env=options.env,
            episodes=options.episodes,
            seed=options.seed,
            jobs=jobs,
            dask=options.dask,
            keep=folder / UNFINISHED,
            progress="Evaluating",
        )
        if axes:
            write_sweep(results, scenario, list(axes[0][0]), folder, _command(options))
        else:
            write_evaluation(results[0], folder, _command(options))
    for result in results:
        print_result(result)
    say(results[0].gap_reference)
    say(printable(f"Report: {folder / 'report.html'}"))
    return _report_failures(results, folder)


def _reproduce_paper(options: Options, jobs: int) -> int:
    from ..paper import reproduce

    for flag in ("policies", "sweep", "episodes", "env"):
        if getattr(options, flag) != getattr(Options, flag):
            raise InputError(f"--paper chooses its own {flag}; leave --{flag} out.")
    scenario = options.build_scenario()
    with _result_folder(options, "paper", scenario) as folder:
        reproduce(
            folder,
            quick=options.quick,
            scenario=scenario,
            seed=options.seed,
            jobs=jobs,
            dask=options.dask,
            command=_command(options),
        )
    return 0


def _note_long_episodes(options: Options, scenario: Scenario, given: set[str]) -> None:
    """A file made for training would otherwise make the run many times longer, unannounced."""
    if scenario.episode_slots > SHORT_EPISODE_SLOTS and "episode_slots" not in given:
        note = (
            f"{options.scenario} makes episodes {scenario.episode_slots} slots long; "
            f"--set episode_slots={SHORT_EPISODE_SLOTS} is quicker."
        )
        print(printable(note), file=sys.stderr)


def _default_policies(env: str) -> tuple[str, ...]:
    if env != BASE_ENV:
        return _DEFAULT_POLICIES[env]
    try:
        require_extra("train", "The pretrained agent", "torch")
    except MissingExtraError as error:
        print(f"Leaving out pretrained. {error}", file=sys.stderr)
        return _DEFAULT_POLICIES[env]
    return (*_DEFAULT_POLICIES[env], "pretrained")


@contextmanager
def _result_folder(options: Options, kind: str, scenario: Scenario) -> Iterator[Path]:
    signature = json.dumps([_flags(options), scenario_to_dict(scenario)])
    wanted = options.out or Path("results", kind)
    with working_in(wanted, signature, named_by_user=options.out is not None) as folder:
        if any((folder / UNFINISHED).glob("*.jsonl")):
            print(
                printable(f"Resuming the interrupted run in {folder}."),
                file=sys.stderr,
            )
        try:
            yield folder
        except KeyboardInterrupt:
            raise KeyboardInterrupt("Run the same command again to resume.") from None


def _flags(options: Options) -> list[str]:
    """Those that the scores depend on, with the defaults that may change spelt out."""
    values = {
        "env": [options.env] if options.env != BASE_ENV else [],
        "policies": options.policies,
        "scenario": [options.scenario] if options.scenario else [],
        "trace": [options.trace] if options.trace else [],
        "set": options.set,
        "sweep": options.sweep,
        "episodes": [] if options.paper else [options.episodes],
        "seed": [options.seed],
    }
    words = [f"--{flag}" for flag in ("paper", "quick") if getattr(options, flag)]
    for flag, given in values.items():
        words += [f"--{flag}", *map(str, given)] if given else []
    return words


def _command(options: Options) -> str:
    return f"{as_typed('evaluate')} {shlex.join(_flags(options))}"


def _report_failures(results: Sequence[Result], folder: Path) -> int:
    lines = [
        f"error: {f'at {settings_text(result.point)}, ' if result.point else ''}{failure}"
        for result in results
        for failure in result.failures
    ]
    if not lines:
        return 0
    lines.append(f"Tracebacks are in {folder / 'summary.json'}, with the other policies' scores.")
    print(*map(printable, lines), sep="\n", file=sys.stderr)
    return EXIT_POLICY_FAILED
