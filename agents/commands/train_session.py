"""What the user sees of a training run: progress, Ctrl-C and the final score."""

import shlex
import signal
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import torch
from rich.console import Console
from rich.progress import Progress

from vfc_gym import Scenario

from ..api import evaluate
from ..escaping import printable
from ..record import default_record, record_of
from ..reporting.learning_curve import learning_curve_png
from ..storage import write_whole
from ..training.config import RunConfig, make_part
from ..training.learner import Learner
from ..training.loop import checked_device, train_rounds
from ..training.run_folder import CurvePoint, RunFolder
from .running import as_typed


def run_session(config: RunConfig, path: Path, resume: bool, device_name: str) -> None:
    """Train into the folder `path`, then score the best weights as evaluate.py will."""
    # More threads gain nothing on graphs this small, and would change the sums' rounding.
    torch.set_num_threads(1)
    torch.manual_seed(config.seed)
    learner = make_part(config.method.learner, config, checked_device(device_name))
    folder = RunFolder(path)
    shown_path = printable(shlex.quote(str(path)))
    with folder.claimed(resume):
        print(f"Training {config.algo} on {config.env} for {config.steps:,} slots in {shown_path}")
        curve = _train_with_progress(learner, folder)
        steps, _, gaps = zip(*curve, strict=True)
        title = f"{config.env}, {config.algo}, {config.policy} network, seed {config.seed}"
        write_whole(path / "curve.png", learning_curve_png(steps, gaps, title))
    if steps[-1] < config.steps:
        command = f"{as_typed('train')} --resume --out {shown_path}"
        raise KeyboardInterrupt(f"Saved at {steps[-1]:,} slots; go on with: {command}")
    print(f"Best held-out gap {min(gaps):.2%}. Those weights on unseen evaluation slots:")
    _print_final_score(config, folder)


def _print_final_score(config: RunConfig, folder: RunFolder) -> None:
    # A bare folder name such as "rbmm" would be taken for the baseline.
    policies = ["local", str(folder.path) if len(folder.path.parts) > 1 else f"./{folder.path}"]
    scenario = replace(config.scenario, episode_slots=record_of(config.env).episode_slots)
    print(evaluate(policies, scenario=scenario, env=config.env))
    command = [*as_typed("evaluate").split(), "--policies", *policies]
    if config.env != default_record().id:
        command += ["--env", config.env]
    if replace(config.scenario, action_mode="full") != Scenario():
        command += ["--scenario", str(folder.scenario_file)]
        command += ["--set", f"episode_slots={scenario.episode_slots}"]
    print(f"The same table: {printable(shlex.join(command))}")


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
                console.print(f"{steps:>11,} slots {seconds:>5.0f} s   held-out gap {gap:.2%}")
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
