"""Tensors on disk: safetensors with a checksum, so loading runs no code and damage shows."""

import hashlib
import json
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch
from torch import Tensor

from vfc_gym.errors import InputError, MissingFileError

from ..storage import check_version, write_whole
from .learner import Learner

FORMAT_VERSION = 1


def _checksum(tensors: dict[str, Tensor], notes: dict[str, Any]) -> str:
    digest = hashlib.sha256(json.dumps(notes, sort_keys=True).encode())
    for name in sorted(tensors):
        digest.update(name.encode() + tensors[name].numpy().tobytes())
    return digest.hexdigest()


def save_tensors(path: Path, tensors: dict[str, Tensor], notes: dict[str, Any]) -> None:
    """Write `tensors` and JSON `notes` as one whole file."""
    tensors = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()}
    header = {"format_version": FORMAT_VERSION, "notes": notes, "sha256": _checksum(tensors, notes)}
    write_whole(path, safetensors.torch.save(tensors, {"vfc-gym": json.dumps(header)}))


def load_tensors(path: Path) -> tuple[dict[str, Tensor], dict[str, Any]]:
    """The tensors and notes that `save_tensors` wrote."""
    if not path.is_file():
        raise MissingFileError(f"{path} does not exist; finish the run with train.py --resume.")
    try:
        with safetensors.safe_open(path, "pt") as file:
            header = json.loads(file.metadata()["vfc-gym"])
            tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
        version, notes = header["format_version"], header["notes"]
        is_whole = version != FORMAT_VERSION or header["sha256"] == _checksum(tensors, notes)
    except (safetensors.SafetensorError, KeyError, TypeError, ValueError):
        is_whole = False
    if not is_whole:
        raise InputError(f"{path} is damaged; restore it from a copy, or train again.")
    check_version(path, version, FORMAT_VERSION)
    return tensors, notes


def load_weights(path: Path, module: torch.nn.Module, tensors: dict[str, Tensor]) -> None:
    """Put the `tensors` of the file `path` into `module`."""
    try:
        module.load_state_dict(tensors)
    except RuntimeError:
        raise InputError(
            f"{path} does not fit the network in config.json; restore both from one run."
        ) from None


def learner_state(learner: Learner) -> dict[str, Tensor]:
    """The weights and the optimisers' moments, flat."""
    state = {f"module/{name}": tensor for name, tensor in learner.module.state_dict().items()}
    for number, optimizer in enumerate(learner.optimizers):
        for parameter, moments in optimizer.state_dict()["state"].items():
            state |= {f"{number}/{parameter}/{name}": tensor for name, tensor in moments.items()}
    return state


def restore_learner(path: Path, learner: Learner, state: dict[str, Tensor]) -> None:
    """The inverse of `learner_state`."""

    def under(prefix: object) -> dict[str, Tensor]:
        start = f"{prefix}/"
        return {name.removeprefix(start): state[name] for name in state if name.startswith(start)}

    load_weights(path, learner.module, under("module"))
    for number, optimizer in enumerate(learner.optimizers):
        parameters = {int(name.split("/")[0]) for name in under(number)}
        moments = {parameter: under(f"{number}/{parameter}") for parameter in parameters}
        optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
