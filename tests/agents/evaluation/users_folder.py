"""A user's working folder, with a module of policies in it."""

import sys
from contextlib import chdir, contextmanager
from pathlib import Path

import numpy as np

MODULE = '''
import os
import signal
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent


def constant(value, obs):
    return np.full(len(obs["link_mask"]) * 2 + len(obs["cpu_speed"]), value, np.float32)


def zero(obs):
    return constant(0, obs)


def noisy(obs):
    return np.random.uniform(-1, 1, zero(obs).shape)


REUSED = {}


def in_place(obs):
    """Writes every action into one array, and spoils its observation."""
    action = REUSED.setdefault("action", zero(obs))
    action[:] = noisy(obs)
    for part in obs.values():
        part[...] = 0
    return action


def broken(obs):
    raise ZeroDivisionError("no luck")


def from_weights(obs):
    action = zero(obs)
    action[::19] = float((FOLDER / "weights.txt").read_text())
    return action


def calls():
    log = FOLDER / "calls.txt"
    return log.stat().st_size if log.exists() else 0


def counted(obs):
    """Gets the signal that signal.txt names, once, at its eighth call."""
    with (FOLDER / "calls.txt").open("a") as log:
        log.write(".")
    if calls() >= 8:
        try:
            name = (FOLDER / "signal.txt").rename(FOLDER / "sent.txt").read_text()
        except FileNotFoundError:
            return noisy(obs)
        signal.raise_signal(getattr(signal, name))
    return noisy(obs)


class Local:
    def __init__(self, weight=1):
        self.weight = weight

    def predict(self, obs):
        action = constant(-1, obs)
        action[::19] = self.weight
        return action, None


def loss_db(distance_m):
    return 57 + NUMBER + distance_m


NUMBER = 3
'''


@contextmanager
def users_folder(folder: Path):
    """Work in `folder`, which holds mine.py, and leave no trace of it in this process."""
    (folder / "mine.py").write_text(MODULE)
    path = list(sys.path)
    try:
        with chdir(folder):
            yield folder
    finally:
        sys.path[:] = path
        for file in folder.glob("*.py"):
            sys.modules.pop(file.stem, None)


def assert_same_scores(results, others):
    """Every task of every policy has the very same delay."""
    for result, other in zip(results, others, strict=True):
        assert result.slots and list(result.slots) == list(other.slots)
        for name, delays_s in result.task_delays_s.items():
            np.testing.assert_array_equal(delays_s, other.task_delays_s[name])
            assert result[name]["gap_ci95"] == other[name]["gap_ci95"]
