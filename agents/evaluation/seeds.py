"""Which episodes an evaluation plays, and the random numbers of its policies."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


def episode_seed(seed: int, episode: int) -> int:
    """The `reset` seed of episode number `episode` of an evaluation with `seed`.

    It is a hash, so that evaluations with neighbouring seeds share no episodes.
    """
    state = np.random.SeedSequence(seed, spawn_key=(episode,)).generate_state(1, np.uint64)
    # 53 bits survive JSON readers that hold every number as a double.
    return int(state[0]) % 2**53


def reseed(policy: Any, seed: int) -> None:
    """Prepare `policy` for the episode with the `reset` seed `seed`.

    Users' policies often draw from the global generators, so those are seeded too.
    """
    seed = episode_seed(seed, 0) % 2**32
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)
    if hasattr(policy, "reseed"):
        policy.reseed(seed)


@contextmanager
def global_generators_restored() -> Iterator[None]:
    """Leave the caller's random numbers as they were."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    torch = sys.modules.get("torch")
    torch_state = torch.get_rng_state() if torch else None
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
        if torch:
            torch.set_rng_state(torch_state)
