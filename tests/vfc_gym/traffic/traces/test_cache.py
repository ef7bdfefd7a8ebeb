"""A large trace is read once for all processes, and never served stale."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.vfc_gym.traffic.traces import runs
from vfc_gym.traffic.traces import cache, load_trace, loading

RUN = runs.two_way_road()
TEXT = runs.plain_csv(RUN)


@pytest.fixture(autouse=True)
def reads(monkeypatch, tmp_path):
    """The paths that were parsed, with every file counting as large."""
    paths, read = [], loading._read
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(loading, "_MIN_SHARED_BYTES", 0)
    monkeypatch.setattr(loading, "_load", loading._load.__wrapped__)  # As in a new process.
    monkeypatch.setattr(
        loading, "_read", lambda path, *rest: paths.append(path) or read(path, *rest)
    )
    return paths


def test_loaders_that_start_together_read_once(save, reads):
    path = save(TEXT)
    with ThreadPoolExecutor(3) as pool:
        for trace in pool.map(load_trace, [path] * 3):
            runs.assert_replays(trace, RUN)
    assert len(reads) == 1


def test_other_options_and_other_code_read_again(save, reads, monkeypatch):
    path = save(TEXT)
    assert (load_trace(path).duration_s, load_trace(path, window_s=(0, 1)).duration_s) == (4, 1)
    monkeypatch.setattr(cache, "_code_digest", lambda: "newer")
    load_trace(path)
    assert len(reads) == 3


def test_an_edit_that_keeps_the_size_and_modification_time_is_seen(save, monkeypatch):
    monkeypatch.setattr(cache, "_HASHED_END_BYTES", 10)
    path = save(TEXT)
    before = path.stat()
    assert "7" in load_trace(path).at(0).ids
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        path.write_text(TEXT.replace(",7,", ",Z,"))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "Z" in load_trace(path).at(0).ids


def test_warnings_are_kept_with_the_trace(save, reads):
    path = save(runs.plain_csv(RUN[:-4]))
    for _ in range(2):
        with pytest.warns(UserWarning, match="cut short"):
            load_trace(path)
    assert len(reads) == 1


@pytest.mark.parametrize(("name", "size"), [("x.npy", 0), ("x.npy", 200), ("index.json", 9)])
def test_a_damaged_entry_is_made_again(save, name, size):
    path = save(TEXT)
    load_trace(path)
    os.truncate(next(cache.folder().glob(f"*/{name}")), size)
    runs.assert_replays(load_trace(path), RUN)


def test_old_entries_go_and_their_traces_still_work(load, monkeypatch):
    monkeypatch.setattr(cache, "_MAX_BYTES", 1)
    first, _ = load(TEXT), load(TEXT)
    assert len(list(cache.folder().glob("*/index.json"))) == 1
    runs.assert_replays(first, RUN)


def test_without_a_folder_to_write_to(load, save, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(save("a file")))
    runs.assert_replays(load(TEXT), RUN)
