from itertools import count

import pytest

from vfc_gym.traffic.traces import columns, files, load_trace


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Save text or bytes under a new name that says nothing about the format."""
    folder, numbers = tmp_path_factory.mktemp("traces"), count()

    def save(content):
        path = folder / f"trace{next(numbers)}.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def load(save):
    return lambda content, **options: load_trace(save(content), **options)


@pytest.fixture
def small_blocks(monkeypatch, tmp_path):
    """Make a small file take the many batches of a large one, and its columns go to disk."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(columns, "_MAX_BYTES_IN_MEMORY", 200)
    monkeypatch.setattr(columns, "_CHUNK_ROWS", 64)
    monkeypatch.setattr(files, "BLOCK_CHARS", 300)
    monkeypatch.setattr("vfc_gym.traffic.traces.tracks._BLOCK_ROWS", 20)
