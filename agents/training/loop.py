"""The training loop: rounds of learning, each followed by a held-out score and a checkpoint."""

import pkgutil
import time
from collections.abc import Generator

import torch
from torch.utils.tensorboard import SummaryWriter

from vfc_gym import InputError

from .checkpoints import load_last, save_best, save_last
from .learner import Learner, round_seed
from .run_folder import CurvePoint, RunFolder


def checked_device(name: str) -> torch.device:
    """The torch device `name`, if this machine has it."""
    try:
        torch.zeros(1, device=name).cpu()
    except Exception:  # each backend fails in its own way
        raise InputError(f"--device {name} is not available to torch here; use cpu.") from None
    return torch.device(name)


def train_rounds(learner: Learner, folder: RunFolder) -> Generator[list[CurvePoint], None, None]:
    """Train on from the folder's last checkpoint, yielding the curve after each new one.

    The caller may stop at any yield: all is saved by then.
    """
    config = learner.config
    held_out = pkgutil.resolve_name(config.method.held_out)(config)
    curve = load_last(folder, learner)
    steps, seconds = (curve[-1].steps, curve[-1].seconds) if curve else (0, 0.0)
    folder.write_config(config)
    started = time.perf_counter() - seconds
    with SummaryWriter(
        str(folder.path / "tensorboard"), purge_step=steps + len(curve[:1])
    ) as board:
        if curve:
            folder.write_curve(curve)
            yield curve
        while not curve or steps < config.steps:
            if curve:  # the first point is the untrained network
                seed = round_seed(config.seed, steps)
                torch.manual_seed(seed)
                steps += learner.train(steps, min(learner.round_steps, config.steps - steps), seed)
            point = CurvePoint(steps, time.perf_counter() - started, held_out.gap(learner.policy()))
            if all(point.gap <= earlier.gap for earlier in curve):
                save_best(folder, learner, point)
            curve.append(point)
            save_last(folder, learner, curve)
            board.add_scalar("held_out/gap", point.gap, steps)
            for name, value in learner.diagnostics().items():
                board.add_scalar(name, value, steps)
            board.flush()
            yield curve
