"""Keeping a Stable-Baselines3 replay buffer in a run's folder, with no pickle.

A buffer takes hundreds of megabytes, mostly the zeros of empty link places. So it is kept in
parts, only their other entries are stored, and only the parts that changed are written again.
"""

from pathlib import Path

import numpy as np
from stable_baselines3.common.buffers import DictReplayBuffer

from .tensor_files import Arrays, check_shapes, load_arrays, save_arrays

PART_ROWS = 64


def _part(buffer: DictReplayBuffer, number: int) -> Arrays:
    """Views of that part of each of the buffer's tables."""
    tables = {name: getattr(buffer, name) for name in ("actions", "rewards", "dones", "timeouts")}
    for name in ("observations", "next_observations"):
        tables |= {f"{name}/{key}": table for key, table in getattr(buffer, name).items()}
    return {name: table[number * PART_ROWS :][:PART_ROWS] for name, table in tables.items()}


def _file(folder: Path, number: int) -> Path:
    return folder / "replay" / f"{number}.safetensors"


def save_replay(folder: Path, buffer: DictReplayBuffer, new_rows: int, steps: int) -> None:
    """Write the parts that hold the latest `new_rows` rows, after `steps` steps of training."""
    changed = (buffer.pos - 1 - np.arange(new_rows)) % buffer.buffer_size // PART_ROWS
    for number in np.unique(changed):
        packed: Arrays = {}
        for name, table in _part(buffer, number).items():
            is_kept = table != 0
            packed |= {name: table[is_kept], f"{name}/where": np.packbits(is_kept)}
        notes = {"steps": steps, "position": buffer.pos, "full": buffer.full}
        save_arrays(_file(folder, number), packed, notes)


def load_replay(folder: Path, buffer: DictReplayBuffer) -> None:
    """Fill `buffer` with what `save_replay` wrote. Without such files it stays empty."""
    files = [_file(folder, number) for number in range(buffer.buffer_size // PART_ROWS)]
    latest = {"steps": 0, "position": 0, "full": False}
    for number, file in enumerate(files):
        if not file.exists():  # the buffer then ends before this part
            latest |= {"position": min(latest["position"], number * PART_ROWS), "full": False}
            break
        packed, notes = load_arrays(file)
        tables = _part(buffer, number)
        masks = {name: packed.get(f"{name}/where", np.empty(0)) for name in tables}
        check_shapes(file, masks, {name: (-(-t.size // 8),) for name, t in tables.items()})
        for name, table in tables.items():
            where = np.unpackbits(masks[name], count=table.size).view(bool)
            table[where.reshape(table.shape)] = packed[name]
        latest = max(latest, notes, key=lambda of_part: of_part["steps"])
    buffer.pos, buffer.full = latest["position"], bool(latest["full"])
