"""The command vfc-evaluate, also run as `python evaluate.py`."""

import functools
import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import loky
from tyro.conf import arg

from vfc_gym import InputError, Scenario
from vfc_gym.errors import MissingExtraError

from ..any_env import as_stored
from ..escaping import command_line, printable, settings_text
from ..record import Record, default_record, records
from ..registry import make
from ..reporting.output import write_evaluation, write_sweep
from ..reporting.terminal import print_result, print_sweep, print_table, say
from ..results.folders import UNFINISHED, working_in
from ..results.result import Result
from ..suite.definition import suite_of
from ..suite.output import write_suite
from ..suite.playing import play_suite
from ..sweeps import evaluation_scenario, grid_points, run_sweep
from .grid import read_axes
from .running import as_typed, run_command
from .scenario_flags import ScenarioOptions
from .users_env import named_record, read_keyword

EXIT_POLICY_FAILED = 1
_MOST_DEFAULT_JOBS = 8  # each loads its own solvers and networks
_NAMES = " ".join(f"{r.id}: {', '.join(r.policies)}." for r in records().values())
_EPISODES = ", ".join(
    f"{r.episodes} of {r.episode_slots} slots in {r.id}" for r in records().values()
)


@dataclass(frozen=True, kw_only=True)
class Options(ScenarioOptions):
    """Score policies on the same episodes against a certified reference, and write a report.

    With no flags: every baseline, in the paper's scenario.

    To resume an interrupted run, repeat its command.
    """

    env: Annotated[
        str, arg(metavar="ID", help=f"{', '.join(records())}, or your own my_module:Mine-v0.")
    ] = default_record().id

    policies: Annotated[
        tuple[str, ...],
        arg(
            metavar="POLICY ...",
            help="Names, the folder of a training run, several joined by + for one row, or your "
            f"own my_module:policy. Options follow a colon: pso:evaluations=500. {_NAMES}",
            help_behavior_hint="(default: all baselines)",
        ),
    ] = ()

    episodes: Annotated[
        int | None, arg(metavar="N", help_behavior_hint=f"(default: {_EPISODES})")
    ] = None
    """How many episodes. To change their length, set episode_slots."""

    seed: Annotated[int, arg(metavar="S")] = 0
    """Chooses the episodes. The same seed gives the same scores."""

    sweep: Annotated[tuple[str, ...], arg(metavar="NAME=A,B,C ...", help_behavior_hint="")] = ()
    (
        "Evaluate at each value of a scenario field, and plot it: cpu_hz=1e9,2e9,3e9 or "
        "task_bits=[1e5,3e5],[3e5,5e5]. Several give a grid. Fields joined by + move together."
    )

    suite: Annotated[tuple[str, ...] | None, arg(metavar="[NAME ...]", help_behavior_hint="")] = (
        None
    )
    (
        "Score the policies in suite-v1, or in the scenarios named, beside the baselines' "
        "published results. In a policy such as runs/{scenario}, each one's name is filled in."
    )

    paper: Annotated[bool, arg(help_behavior_hint="")] = False
    """Reproduce the paper's figures and check its claims."""

    quick: Annotated[bool, arg(help_behavior_hint="")] = False
    """With --paper: a rough version, from far fewer slots."""

    sensitivity: Annotated[bool, arg(help_behavior_hint="")] = False
    """Each policy's gap, and the gain of using both media, under every channel model."""

    minari: Annotated[str | None, arg(metavar="ID", help_behavior_hint="")] = None
    """Write one policy's episodes as a Minari data set, such as vfc/optimal-v0."""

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

    def __post_init__(self) -> None:
        for flag in ("paper", "sensitivity", "minari"):
            if not self.record.package and getattr(self, flag):
                raise InputError(f"--{flag} is for this package's environments; leave it out.")

    @functools.cached_property
    def record(self) -> Record:
        """That of the environment."""
        return named_record(self.env)

    def read_setting(self, setting: str) -> tuple[str, Any]:
        return super().read_setting(setting) if self.record.package else read_keyword(setting)


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    run_command(Options, _run, argv)


def _run(options: Options) -> int:
    if options.quick and not options.paper:
        raise InputError("--quick belongs to --paper; for a shorter evaluation, lower --episodes.")
    jobs = min(loky.cpu_count(), _MOST_DEFAULT_JOBS) if options.jobs is None else options.jobs
    chosen = [flag for flag in ("paper", "sensitivity", "minari") if getattr(options, flag)]
    chosen += ["suite"] * (options.suite is not None)
    if len(chosen) > 1:
        raise InputError(f"--{chosen[0]} and --{chosen[1]} are separate runs; keep one.")
    if options.suite is not None:
        return _play_suite(options, options.suite, jobs)
    if options.minari is not None:
        return _write_dataset(options, options.minari, jobs)
    if options.sensitivity:
        return _vary_channels(options, jobs)
    return _reproduce_paper(options, jobs) if options.paper else _evaluate(options, jobs)


def _evaluate(options: Options, jobs: int) -> int:
    record, settings = options.record, options.settings()
    scenario = evaluation_scenario(record.id, options.scenario, **settings)
    axes = read_axes(options.sweep, options.read_setting)
    points = grid_points(axes, fixed=settings)
    _note_long_episodes(options, scenario, {*settings, *points[0]})
    trade_off = None if options.policies or axes else record.scoring.trade_off
    episodes = record.episodes if options.episodes is None else options.episodes
    options = replace(options, episodes=episodes)
    policies = options.policies or _default_policies(record, scenario)
    if trade_off is None:
        options = replace(options, policies=policies)  # so that the saved command names them
    with _result_folder(options, "sweep" if axes else "evaluation", scenario) as folder:
        run = _sweeper(options, scenario, jobs, folder)
        results, curve = run(policies, points), []
        if trade_off and (usual := getattr(scenario, trade_off.field)):
            steps = [{trade_off.field: float(f"{usual * f:.12g}")} for f in trade_off.factors]
            few = min(episodes, trade_off.episodes)
            curve = run(trade_off.policies, steps, episodes=few, progress="Trade-off")
        if axes:
            write_sweep(results, scenario, list(axes[0][0]), folder, _command(options))
        else:
            write_evaluation(results[0], folder, _command(options), curve)
    for result in results:
        print_result(result)
    if axes:
        print_sweep(results)
    for sentence in dict.fromkeys(result.gap_reference for result in results):
        say(sentence)
    say(printable(f"Report: {folder / 'report.html'}"))
    return _report_failures(results, folder)


def _play_suite(options: Options, scenarios: Sequence[str], jobs: int) -> int:
    _refuse_beside("suite", options, "scenario", "set", "trace", "sweep", "episodes", "seed")
    suite = suite_of(options.record.id)
    with _result_folder(options, "suite", options.build_scenario()) as folder:
        how = {"jobs": jobs, "dask": options.dask, "keep": folder / UNFINISHED, "progress": "Suite"}
        scores = play_suite(suite, options.policies, scenarios, **how)
        write_suite(scores, folder, _command(options))
    say(scores.title, "bold")
    print_table(scores.table)
    say("\n".join([*scores.notes, printable(f"Report: {folder / 'report.html'}")]))
    return _report_failures(list(scores.values()), folder)


def _reproduce_paper(options: Options, jobs: int) -> int:
    from ..paper import reproduce

    _refuse_beside("paper", options, "policies", "sweep", "episodes", "env")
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


def _vary_channels(options: Options, jobs: int) -> int:
    from ..sensitivity import FIELDS, Sensitivity, write_sensitivity

    _refuse_beside("sensitivity", options, "sweep")
    settings = options.settings()
    for name in set(FIELDS).intersection(settings):
        raise InputError(f"--sensitivity chooses its own {name}; leave it out of --set.")
    is_named = options.policies or options.env != Options.env
    envs = [options.record] if is_named else [r for r in records().values() if not r.extends]
    scenarios = [evaluation_scenario(env.id, options.scenario, **settings) for env in envs]
    with _result_folder(options, "sensitivity", scenarios[0]) as folder:
        found = [
            Sensitivity.measure(
                _sweeper(replace(options, env=env.id), scenario, jobs, folder),
                options.policies or _default_policies(env, scenario),
            )
            for env, scenario in zip(envs, scenarios, strict=True)
        ]
        write_sensitivity(found, folder, _command(options))
    say(printable(f"Report: {folder / 'report.html'}"))
    return 0


def _write_dataset(options: Options, dataset_id: str, jobs: int) -> int:
    from ..datasets import write_dataset

    _refuse_beside("minari", options, "sweep", "dask")
    if options.out:
        raise InputError("Minari chooses the folder; set MINARI_DATASETS_PATH in place of --out.")
    episodes = options.record.episodes if options.episodes is None else options.episodes
    what = options.policies, options.env, options.build_scenario(), episodes, options.seed
    folder = write_dataset(dataset_id, *what, _command(options), jobs)
    say(printable(f"Wrote {folder}; open it with minari.load_dataset({dataset_id!r})."))
    return 0


def _refuse_beside(chosen: str, options: Options, *flags: str) -> None:
    for flag in flags:
        if getattr(options, flag) != getattr(Options, flag):
            raise InputError(f"--{chosen} takes no --{flag}; leave --{flag} out.")


def _sweeper(
    options: Options, scenario: Scenario, jobs: int, folder: Path
) -> Callable[..., list[Result]]:
    """`run_sweep`, told all that the flags say."""
    flags = {flag: getattr(options, flag) for flag in ("episodes", "seed", "dask")}
    flags |= {"jobs": jobs, "keep": folder / UNFINISHED, "progress": "Evaluating"}
    return functools.partial(run_sweep, env=options.record.id, scenario=scenario, **flags)


def _note_long_episodes(options: Options, scenario: Scenario, given: set[str]) -> None:
    """A file made for training would otherwise make the run many times longer, unannounced."""
    usual = options.record.episode_slots
    if options.record.package and scenario.episode_slots > usual and "episode_slots" not in given:
        note = (
            f"{options.scenario} makes episodes {scenario.episode_slots} slots long; "
            f"--set episode_slots={usual} is quicker."
        )
        print(printable(note), file=sys.stderr)


def _default_policies(record: Record, scenario: Scenario) -> tuple[str, ...]:
    if not record.policies:
        raise InputError(
            f"{record.id} has no policies of its own; add --policies my_module:policy."
        )
    if not record.package:
        return tuple(record.policies)
    names = record.mode_policies.get(scenario.action_mode, record.default_policies)
    return tuple(name for name in names if _is_at_hand(name, record.id))


def _is_at_hand(name: str, env: str) -> bool:
    try:
        make(name, env=env)
    except MissingExtraError as error:
        print(f"Leaving out {name}. {error}", file=sys.stderr)
        return False
    return True


@contextmanager
def _result_folder(options: Options, kind: str, scenario: Scenario) -> Iterator[Path]:
    signature = json.dumps([_flags(options), as_stored(scenario)])
    wanted = options.out or Path("results", kind)
    with working_in(wanted, signature, named_by_user=options.out is not None) as folder:
        if any((folder / UNFINISHED).rglob("*.jsonl")):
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
        "env": [options.env] if options.env != default_record().id else [],
        "policies": options.policies,
        "scenario": [options.scenario] if options.scenario else [],
        "trace": [options.trace] if options.trace else [],
        "set": options.set,
        "sweep": options.sweep,
        "episodes": [] if options.episodes is None else [options.episodes],
        "seed": [options.seed] if options.suite is None else [],
        "minari": [options.minari] if options.minari else [],
    }
    words = [f"--{flag}" for flag in ("paper", "quick", "sensitivity") if getattr(options, flag)]
    words += [] if options.suite is None else ["--suite", *options.suite]
    for flag, given in values.items():
        words += [f"--{flag}", *map(str, given)] if given else []
    return words


def _command(options: Options) -> str:
    return f"{as_typed('evaluate')} {command_line(_flags(options))}"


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
