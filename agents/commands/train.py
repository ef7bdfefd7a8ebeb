"""`python train.py`, installed as `vfc-train`: from flags to a run's folder and settings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from tyro.conf import arg

from vfc_gym import InputError
from vfc_gym.envs import env_scenario
from vfc_gym.errors import require_extra

from ..record import records
from ..storage import first_free_folder
from ..training.config import RunConfig, default_steps, method_for
from ..training.run_folder import RunFolder
from .running import run_command
from .scenario_flags import ScenarioOptions

_RUNS = Path("runs")
_FIXED_FOR_A_RUN = ("algo", "policy", "seed", "width", "rounds")
_MAX_SEEDS = 100
_MAX_NETWORK_SIZE = 2**23  # width² × rounds: some 35 million weights
_METHODS = [method for record in records().values() for method in record.learners]
_CHOICES = {
    name: list(dict.fromkeys(getattr(method, name) for method in _METHODS))
    for name in ("algo", "policy")
}


def _if_left_out(default: object, metavar: str | None = None) -> Any:
    """These flags default to None, so that --resume can tell which were given."""
    return arg(metavar=metavar, help_behavior_hint=f"(default: {default})")


def _choice(name: str) -> Any:
    return _if_left_out("the environment's first", "{" + ",".join(_CHOICES[name]) + "}")


@dataclass(frozen=True, kw_only=True)
class TrainOptions(ScenarioOptions):
    """Train an agent, watch its gap to the optimum, and save a run that evaluate.py loads."""

    algo: Annotated[str | None, _choice("algo")] = None
    """gradient descends the model, and twin-ppo is model-free; docs/training.md has them all."""

    policy: Annotated[str | None, _choice("policy")] = None
    """graph sees any number of cars, per-car one car's view; mlp is Stable-Baselines3's own."""

    steps: Annotated[int | None, _if_left_out("a few minutes' worth", "N")] = None
    """Steps of the environment to train on."""

    seed: Annotated[int | None, _if_left_out(RunConfig.seed, "S")] = None
    """The same seed gives the same weights."""

    seeds: Annotated[tuple[int, ...], arg(metavar="S ...", help_behavior_hint="")] = ()
    """One run for each seed, in --out/seed-S. evaluate.py scores --out as one row."""

    vary: Annotated[bool, arg(help_behavior_hint="")] = False
    """Draw half of the episodes from random variations of the scenario."""

    width: Annotated[int | None, _if_left_out("the method's", "N")] = None
    """The width of the network's hidden layers."""

    rounds: Annotated[int | None, _if_left_out("the method's", "N")] = None
    """The network's depth: for a graph network, its rounds of message passing."""

    out: Annotated[Path | None, _if_left_out("a new one in runs/", "DIR")] = None
    """The run's folder."""

    resume: Annotated[bool, arg(help_behavior_hint="")] = False
    """Go on from the last checkpoint of --out, or of the latest run. --steps extends it."""

    device: Annotated[str, arg(metavar="NAME")] = "cpu"
    """The torch device, such as cuda."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in self.given(*_CHOICES).items():
            if value not in _CHOICES[name]:
                choices = ", ".join(map(repr, _CHOICES[name]))
                raise InputError(f"--{name} must be one of {choices}, not {value!r}.")
        if self.seeds and self.seed is not None:
            raise InputError("Give --seed for one run, or --seeds for several, not both.")
        if not len(set(self.seeds)) == len(self.seeds) <= _MAX_SEEDS:
            raise InputError(f"--seeds takes up to {_MAX_SEEDS} seeds, each once.")

    def given(self, *names: str) -> dict[str, Any]:
        """Those of the flags `names` that were not left out."""
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command with `argv`, or with the process's arguments."""
    run_command(TrainOptions, _train, argv)


def _train(options: TrainOptions) -> None:
    require_extra("train", "Training", "torch", "stable_baselines3", "tensorboard")
    if options.resume:
        path = options.out or _latest_run(options)
        runs = _resumed_runs(options, path)
    else:
        config = _new_config(options)
        name = config.method.run_name.format(algo=config.algo, policy=config.policy)
        path = options.out or first_free_folder(_RUNS / name)
        runs = {_seed_folder(path, seed): replace(config, seed=seed) for seed in options.seeds}
        runs = runs or {path: config}
        RunFolder(path).require_unused()
    from .train_session import run_session  # torch takes seconds to load; bad flags fail first

    run_session(runs, path, options.resume, options.device)


def _seed_folder(path: Path, seed: object) -> Path:
    return path / f"seed-{seed}"


def _new_config(options: TrainOptions) -> RunConfig:
    method = method_for(options.env, options.algo, options.policy)
    settings = {**method.settings, **options.settings()}
    scenario = env_scenario(options.env, options.scenario, **settings)
    flags = {name: getattr(method, name) for name in ("algo", "policy", "width", "rounds")}
    flags |= {"steps": default_steps(method, scenario), "vary": options.vary}
    flags |= options.given("steps", *_FIXED_FOR_A_RUN)
    config = RunConfig(env=options.env, scenario=scenario, **flags)
    if config.width**2 * config.rounds > _MAX_NETWORK_SIZE:
        raise InputError(f"--width² × --rounds is limited to {_MAX_NETWORK_SIZE:,}; lower one.")
    return config


def _resumed_runs(options: TrainOptions, path: Path) -> dict[Path, RunConfig]:
    """The run in `path`, or those of its seeds. A seed that is new joins the others."""
    members = sorted(file.parent for file in path.glob("seed-*/config.json"))
    if not members:
        config = _resumed_config(options, path)
        if options.seeds:
            raise InputError(f"{path} is the run of one seed; resume it without --seeds.")
        return {path: config}
    runs = {member: _resumed_config(options, member) for member in members}
    for seed in options.seeds:
        runs.setdefault(_seed_folder(path, seed), replace(runs[members[0]], seed=seed))
    return runs


def _resumed_config(options: TrainOptions, path: Path) -> RunConfig:
    folder = RunFolder(path)
    settings = options.settings()
    config = folder.read_config(**settings)
    if options.env not in (TrainOptions.env, config.env):
        changed = ["env"]
    else:
        asked = replace(
            config, vary=config.vary or options.vary, **options.given(*_FIXED_FOR_A_RUN)
        )
        if options.scenario is not None:
            asked = replace(asked, scenario=env_scenario(config.env, options.scenario, **settings))
        changed = folder.differences(asked)
    if changed:
        raise InputError(
            f"{path} was trained with another {' and '.join(changed)}; "
            "resume without changing that, or start a new run."
        )
    return replace(config, **options.given("steps"))


def _latest_run(options: TrainOptions) -> Path:
    """The latest in runs/ that has the --env, --algo and --policy that were given."""
    wanted = options.given("algo", "policy")
    wanted |= {"env": options.env} if options.env != TrainOptions.env else {}
    files = [*_RUNS.glob("*/config.json"), *_RUNS.glob("*/seed-*/config.json")]
    for file in sorted(files, key=lambda file: -file.stat().st_mtime_ns):
        if RunFolder(file.parent).has_settings(wanted):
            return _RUNS / file.relative_to(_RUNS).parts[0]
    raise InputError(f"There is no run to resume in {_RUNS}/; name its folder with --out.")
