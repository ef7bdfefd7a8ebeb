"""Opening a trained agent. Only JSON and safetensors are read; nothing is unpickled."""

import os
from pathlib import Path
from typing import Any

from vfc_gym.envs.split.single import single_spaces
from vfc_gym.errors import require_extra

from ..policy import Policy
from ..training.config import RunConfig
from ..training.methods import MODEL_FREE
from ..training.run_folder import RunFolder

_PRETRAINED = Path(__file__).with_name("pretrained")


def load_pretrained(action_mode: str | None = None) -> Policy:
    """The graph agent that ships with the package; docs/training.md has its command."""
    require_extra("train", "The pretrained agent", "torch")
    return load_run(_PRETRAINED, action_mode)


def load_run(path: str | os.PathLike[str], action_mode: str | None = None) -> Policy:
    """The best weights of a VFC-v0 run; `action_mode` is that of the actions `predict` gives."""
    require_extra("train", "Loading a training run", "torch")
    folder = RunFolder(Path(path))
    config = folder.read_config_for_acting()
    agent = (_graph_agent if config.policy == "graph" else _stock_agent)(
        folder, config, action_mode
    )
    agent.learning = config.method.learning
    return agent


def _graph_agent(folder: RunFolder, config: RunConfig, action_mode: str | None) -> Policy:
    from ..training.checkpoints import load_best
    from .agent import GraphAgent
    from .network import GraphNetwork

    raw = config.method.learning == MODEL_FREE
    network = GraphNetwork(config.full, config.width, config.rounds, raw)
    load_best(folder, network)
    return GraphAgent(network, action_mode)


def _stock_agent(folder: RunFolder, config: RunConfig, action_mode: str | None) -> Policy:
    require_extra("train", "Loading a --policy mlp run", "stable_baselines3")
    from ..training.stock_agent import load_stock_network, space_sizes
    from .stock_agent import SlotStockAgent

    def older_sizes(notes: dict[str, Any]) -> dict[str, Any]:
        places, mode = config.scenario.link_places, config.scenario.action_mode
        return space_sizes(*single_spaces(notes.get("seats", 1), places, mode))

    network = load_stock_network(folder, config, action_mode, older_sizes)
    return SlotStockAgent(network, config.scenario.action_mode)
