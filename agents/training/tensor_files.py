"""Arrays on disk: safetensors with a checksum, so loading runs no code and damage shows."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from vfc_gym.errors import InputError, MissingFileError

from ..storage import check_version, write_whole
from .arrays import as_numpy

FORMAT_VERSION = 1
Arrays = dict[str, np.ndarray]


def _checksum(arrays: Arrays, notes: dict[str, Any]) -> str:
    digest = hashlib.sha256(json.dumps(notes, sort_keys=True).encode())
    for name in sorted(arrays):
        digest.update(name.encode() + arrays[name].tobytes())
    return digest.hexdigest()


def as_arrays(tensors: Mapping[str, Any]) -> Arrays:
    """Copies of torch tensors."""
    return {name: as_numpy(tensor).copy() for name, tensor in tensors.items()}


def save_arrays(path: Path, arrays: Arrays, notes: dict[str, Any]) -> None:
    """Write contiguous `arrays` and JSON `notes` as one whole file."""
    header = {"format_version": FORMAT_VERSION, "notes": notes, "sha256": _checksum(arrays, notes)}
    write_whole(path, safetensors.numpy.save(arrays, {"vfc-gym": json.dumps(header)}))


def load_arrays(path: Path) -> tuple[Arrays, dict[str, Any]]:
    """The arrays and notes that `save_arrays` wrote."""
    if not path.is_file():
        raise MissingFileError(f"{path} does not exist; finish the run with train.py --resume.")
    try:
        with safetensors.safe_open(path, "np") as file:
            header = json.loads(file.metadata()["vfc-gym"])
            arrays = {name: file.get_tensor(name).copy() for name in file.keys()}  # noqa: SIM118
        version, notes = header["format_version"], header["notes"]
        is_whole = version != FORMAT_VERSION or header["sha256"] == _checksum(arrays, notes)
    except (safetensors.SafetensorError, KeyError, TypeError, ValueError):
        is_whole = False
    if not is_whole:
        raise InputError(f"{path} is damaged; restore it from a copy, or train again.")
    check_version(path, version, FORMAT_VERSION)
    return arrays, notes


def check_shapes(path: Path, arrays: Arrays, shapes: Mapping[str, tuple[int, ...]]) -> None:
    """Refuse the `arrays` of the file `path` unless they are those that a network takes."""
    if {name: values.shape for name, values in arrays.items()} != shapes:
        raise InputError(
            f"{path} does not fit the network in config.json; restore both from one run."
        )
