"""Opening an agent that was trained on VFCQueue-v0. Nothing is unpickled, and no torch loads."""

import os
from pathlib import Path

from vfc_gym.errors import require_extra

from ..policy import Policy
from ..training.config import RunConfig
from ..training.methods import MODEL_FREE
from ..training.run_folder import RunFolder
from ..training.tensor_files import check_shapes, load_arrays
from .agent import PerCarAgent, PlainAgent, PriceAgent
from .network import policy_shapes
from .plain_network import plain_shapes

_PRETRAINED = Path(__file__).with_name("pretrained")


def load_pretrained(action_mode: str | None = None) -> Policy:
    """The agent that ships with the package; docs/training.md has its command."""
    return load_run(_PRETRAINED / "road", action_mode)


def load_pretrained_per_car(action_mode: str | None = None) -> Policy:
    """The one that every car runs on its own view."""
    return load_run(_PRETRAINED / "per_car", action_mode)


def load_run(path: str | os.PathLike[str], action_mode: str | None = None) -> Policy:
    """The best weights of a run; `action_mode` is that of the actions `predict` gives."""
    folder = RunFolder(Path(path))
    config = folder.read_config_for_acting()
    agent = (_stock_agent if config.policy == "mlp" else _graph_agent)(folder, config, action_mode)
    agent.learning = config.method.learning
    return agent


def _graph_agent(folder: RunFolder, config: RunConfig, action_mode: str | None) -> Policy:
    is_plain = config.method.learning == MODEL_FREE
    weights, _ = load_arrays(folder.best_file)
    shapes = (plain_shapes if is_plain else policy_shapes)(config.width, config.rounds)
    check_shapes(folder.best_file, weights, shapes)
    kind = PlainAgent if is_plain else PerCarAgent if config.policy == "per-car" else PriceAgent
    return kind(weights, action_mode or "full")


def _stock_agent(folder: RunFolder, config: RunConfig, action_mode: str | None) -> Policy:
    require_extra("train", "Loading a --policy mlp run", "torch", "stable_baselines3")
    from ..training.stock_agent import StockAgent, load_stock_network

    return StockAgent(load_stock_network(folder, config, action_mode), config.scenario.action_mode)
