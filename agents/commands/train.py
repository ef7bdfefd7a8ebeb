"""`python train.py`, installed as `vfc-train`: from flags to a run's folder and settings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from tyro.conf import arg

from vfc_gym import InputError
from vfc_gym.errors import require_extra
from vfc_gym.scenario import make_scenario

from ..storage import first_free_folder
from ..training.config import RunConfig, method_for, training_of
from .running import run_command
from .scenario_flags import ScenarioOptions

_RUNS = Path("runs")
_FIXED_FOR_A_RUN = ("algo", "policy", "seed", "width", "rounds")


def _if_left_out(default: object, metavar: str | None = None) -> Any:
    """These flags default to None, so that --resume can tell which were given."""
    return arg(metavar=metavar, help_behavior_hint=f"(default: {default})")


@dataclass(frozen=True, kw_only=True)
class TrainOptions(ScenarioOptions):
    """Train an agent, watch its gap to the optimum, and save a run that evaluate.py loads."""

    algo: Annotated[Literal["ppo", "sac", "gradient"] | None, _if_left_out("ppo")] = None
    """ppo and sac are built on Stable-Baselines3; gradient descends the delay formula."""

    policy: Annotated[Literal["graph", "mlp"] | None, _if_left_out("graph")] = None
    """graph takes any number of cars; mlp is Stable-Baselines3's stock network."""

    steps: Annotated[int | None, _if_left_out("a few minutes' worth", "N")] = None
    """Slots to train on."""

    seed: Annotated[int | None, _if_left_out(RunConfig.seed, "S")] = None
    """The same seed gives the same weights."""

    width: Annotated[int | None, _if_left_out(RunConfig.width, "N")] = None
    """The size of a link's state in the graph network."""

    rounds: Annotated[int | None, _if_left_out(RunConfig.rounds, "N")] = None
    """Rounds of message passing in the graph network."""

    out: Annotated[Path | None, _if_left_out("a new one in runs/", "DIR")] = None
    """The run's folder."""

    resume: Annotated[bool, arg(help_behavior_hint="")] = False
    """Go on from the last checkpoint of --out, or of the latest run. --steps extends it."""

    device: Annotated[str, arg(metavar="NAME")] = "cpu"
    """The torch device, such as cuda."""

    def given(self, *names: str) -> dict[str, Any]:
        """Those of the flags `names` that were not left out."""
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command with `argv`, or with the process's arguments."""
    run_command(TrainOptions, _train, argv)


def _train(options: TrainOptions) -> None:
    modules = ("torch", "stable_baselines3", "tensorboard", "filelock")
    require_extra("train", "Training", *modules)
    if options.resume:
        path = options.out or _latest_run(options.algo)
        config = _resumed_config(options, path)
    else:
        config = _new_config(options)
        name = training_of(config.env).run_name.format(algo=config.algo)
        path = options.out or first_free_folder(_RUNS / name)
    from .train_session import run_session  # torch takes seconds to load; bad flags fail first

    run_session(config, path, options.resume, options.device)


def _new_config(options: TrainOptions) -> RunConfig:
    settings = {**training_of(options.env).settings, **options.settings()}
    scenario = make_scenario(options.scenario, **settings)
    algo, policy, _, steps = method_for(options.env, scenario, options.algo, options.policy)
    flags = {"algo": algo, "policy": policy, "steps": steps[scenario.action_mode]}
    flags |= options.given("steps", *_FIXED_FOR_A_RUN)
    return RunConfig(env=options.env, scenario=scenario, **flags)


def _resumed_config(options: TrainOptions, path: Path) -> RunConfig:
    from ..training.run_folder import RunFolder

    folder = RunFolder(path)
    settings = options.settings()
    config = folder.read_config(**settings)
    asked = replace(config, **options.given(*_FIXED_FOR_A_RUN))
    if options.scenario is not None:
        asked = replace(asked, scenario=make_scenario(options.scenario, **settings))
    if options.env != TrainOptions.env:
        asked = replace(asked, env=options.env)
    if changed := folder.differences(asked):
        raise InputError(
            f"{path} was trained with another {' and '.join(changed)}; "
            "resume without changing that, or start a new run."
        )
    return replace(config, **options.given("steps"))


def _latest_run(algo: str | None) -> Path:
    configs = list(_RUNS.glob(f"{algo or ''}*/config.json"))
    if not configs:
        raise InputError(f"There is no run to resume in {_RUNS}/; name its folder with --out.")
    return max(configs, key=lambda file: file.stat().st_mtime_ns).parent
