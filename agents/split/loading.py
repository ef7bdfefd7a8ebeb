"""Opening a trained agent. Only JSON and safetensors are read; nothing is unpickled."""

import os
from pathlib import Path

from vfc_gym.errors import InputError, require_extra

from ..policy import Policy

_PRETRAINED = Path(__file__).with_name("pretrained")


def load_pretrained(action_mode: str | None = None) -> Policy:
    """The graph agent that ships with the package; docs/training.md has its command."""
    require_extra("train", "The pretrained agent", "torch")
    return load_run(_PRETRAINED, action_mode)


def load_run(path: str | os.PathLike[str], action_mode: str | None = None) -> Policy:
    """The best weights of a VFC-v0 run; `action_mode` is that of the actions `predict` gives."""
    require_extra("train", "Loading a training run", "torch")
    from ..training.checkpoints import load_tensors, load_weights
    from ..training.run_folder import RunFolder
    from .agent import GraphAgent, StockAgent
    from .network import GraphNetwork

    folder = RunFolder(Path(path))
    config = folder.read_config_for_acting()
    if config.policy == "graph":
        network = GraphNetwork(config.full, config.width, config.rounds)
        folder.load_best(network)
        return GraphAgent(network, action_mode)
    if action_mode not in (None, own_mode := config.scenario.action_mode):
        raise InputError(f'{path} is a --policy mlp run; it takes action_mode "{own_mode}" only.')
    require_extra("train", "Loading a --policy mlp run", "stable_baselines3")
    from .learners.sb3 import stock_network

    tensors, notes = load_tensors(folder.best_file)
    stock = stock_network(config, notes.get("seats", 1))
    load_weights(folder.best_file, stock, tensors)
    return StockAgent(stock, own_mode)
