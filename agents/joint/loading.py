"""Opening an agent that was trained on VFCJoint-v0. Nothing is unpickled."""

import os
from pathlib import Path

from vfc_gym.errors import require_extra

from .policy import JointPolicy


def load_run(path: str | os.PathLike[str]) -> JointPolicy:
    """The best weights of a VFCJoint-v0 run."""
    require_extra("train", "Loading a training run", "torch")
    from ..training.checkpoints import load_best
    from ..training.run_folder import RunFolder
    from .agent import JointAgent
    from .network import JointNetwork

    folder = RunFolder(Path(path))
    config = folder.read_config_for_acting()
    network = JointNetwork(config.width, config.rounds)
    load_best(folder, network)
    agent = JointAgent(network)
    agent.learning = config.method.learning
    return agent
