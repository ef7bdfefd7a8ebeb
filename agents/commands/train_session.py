"""What the user sees of a training run: progress, Ctrl-C and the final score."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

import torch
from rich.console import Console
from rich.progress import Progress

from vfc_gym.envs import env_scenario

from ..api import evaluate
from ..escaping import command_line, counted, printable
from ..record import default_record, record_of
from ..reporting.learning_curve import learning_curves_png
from ..results.result import Curve
from ..training.config import RunConfig
from ..training.learner import Learner, new_learner
from ..training.loop import checked_device, train_rounds
from ..training.run_folder import CurvePoint, RunFolder, write_unless_open
from .running import as_typed


def run_session(runs: dict[Path, RunConfig], path: Path, resume: bool, device_name: str) -> None:
    """Train `runs`, which are the folder `path` or lie in it, and score their best weights."""
    # More threads gain nothing on graphs this small, and would change the sums' rounding.
    torch.set_num_threads(1)
    device, folders = checked_device(device_name), [RunFolder(place) for place in runs]
    config = runs[folders[0].path]
    curves: list[Curve] = []
    learner = new_learner(config, device)  # a scenario that cannot be played leaves no folder
    with ExitStack() as claims:
        for folder in folders:
            claims.enter_context(folder.claimed(resume))
            if not folder.config_file.exists():  # so that --resume knows every seed
                folder.write_config(runs[folder.path])
        for folder in folders:
            learner = new_learner(runs[folder.path], device) if curves else learner
            curves.append(_train_one(learner, folder, path))
        if path not in runs:
            title = _title(config, counted(len(curves), "seed"))
            write_unless_open(path / "curve.png", learning_curves_png(curves, title))
    print("The best weights on unseen evaluation episodes:")
    _print_final_score(config, path, folders[0].scenario_file)


def _train_one(learner: Learner, folder: RunFolder, resumed_path: Path) -> Curve:
    config, place = learner.config, _shown(folder.path)
    method = f"{config.algo} ({config.method.learning})"
    print(f"Training {method} on {config.env} for {config.steps:,} steps in {place}")
    steps, _, gaps = zip(*_train_with_progress(learner, folder), strict=True)
    picture = learning_curves_png([(steps, gaps)], _title(config, f"seed {config.seed}"))
    write_unless_open(folder.path / "curve.png", picture)
    if steps[-1] < config.steps:
        command = f"{as_typed('train')} --resume --out {_shown(resumed_path)}"
        raise KeyboardInterrupt(f"Saved at {steps[-1]:,} steps; go on with: {command}")
    print(f"Best held-out gap {min(gaps):.2%}.")
    return steps, gaps


def _shown(path: Path) -> str:
    return printable(command_line([path]))


def _title(config: RunConfig, seeds: str) -> str:
    return f"{config.env}, {config.algo}, {config.policy} network, {seeds}"


def _print_final_score(config: RunConfig, path: Path, scenario_file: Path) -> None:
    # A bare folder name such as "rbmm" would be taken for the baseline.
    policies = [*config.method.rivals, str(path) if len(path.parts) > 1 else f"./{path}"]
    scenario = replace(config.scenario, episode_slots=record_of(config.env).episode_slots)
    print(evaluate(policies, scenario=scenario, env=config.env))
    command = [*as_typed("evaluate").split(), "--policies", *policies]
    if config.env != default_record().id:
        command += ["--env", config.env]
    if config.scenario != env_scenario(config.env, action_mode=config.scenario.action_mode):
        command += ["--scenario", str(scenario_file)]
        command += ["--set", f"episode_slots={scenario.episode_slots}"]
    print(f"The same table: {printable(command_line(command))}")


def _train_with_progress(learner: Learner, folder: RunFolder) -> list[CurvePoint]:
    total, curve, shown_tenth = learner.config.steps, [], -1
    console = Console(highlight=False)
    with (
        _deferred_interrupt() as interrupted,
        Progress(console=console, transient=True, disable=not console.is_terminal) as progress,
        closing(train_rounds(learner, folder)) as rounds,
    ):
        bar = progress.add_task("Starting", total=total)
        for curve in rounds:
            steps, seconds, gap = curve[-1]
            progress.update(bar, completed=steps, description=f"Held-out gap {gap:.2%}")
            if (tenth := 10 * steps // total) > shown_tenth:
                shown_tenth = tenth
                console.print(f"{steps:>11,} steps {seconds:>5.0f} s   held-out gap {gap:.2%}")
            if interrupted.is_set():
                break
    return curve


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event, so the round ends and is saved. A second stops."""
    interrupted = threading.Event()

    def note(*_: object) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt("Go on from the last checkpoint with --resume.")
        interrupted.set()

    previous = signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, previous)
