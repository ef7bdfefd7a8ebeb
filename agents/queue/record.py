"""VFCQueue-v0, as shared code sees it."""

from typing import Any

import numpy as np

from ..record import Record

_POLICIES = {
    "local": "baselines.simple:Local",
    "edge": "baselines.simple:Edge",
    "random": "baselines.simple:Random",
    "myopic": "baselines.planning:Myopic",
    "backpressure": "baselines.backpressure:Backpressure",
    "diffusion": "baselines.diffusion:Diffusion",
    "drift": "baselines.planning:Drift",
    "mpc": "baselines.planning:MPC",
    "hindsight": "baselines.hindsight:Replay",
}


def encode(*args: Any) -> np.ndarray:
    from vfc_gym.envs.queue import actions

    return actions.encode(*args)


RECORD = Record(
    id="VFCQueue-v0",
    package=__package__,
    observation_key="backlog",
    encode=encode,
    policies=_POLICIES,
    default_policies=tuple(_POLICIES),
    episodes=8,
    episode_slots=100,
)
