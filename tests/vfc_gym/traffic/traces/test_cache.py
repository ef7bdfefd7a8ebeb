"""A large trace is read once for all processes, and never served stale."""

import errno
import os
import pickle
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import filelock
import pytest

from tests.vfc_gym.traffic.traces import runs
from vfc_gym import InputError
from vfc_gym.traffic.traces import cache, digests, load_trace, loading, trace_digest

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


@pytest.mark.parametrize("tick_s", [2, -1], ids=["just written", "old"])
def test_an_edit_that_keeps_the_size_and_modification_time_is_seen(save, monkeypatch, tick_s):
    monkeypatch.setattr(digests, "_FILE_CLOCK_TICK_S", tick_s)
    path = save(TEXT)
    before = path.stat()
    assert "7" in load_trace(path).at(0).ids
    time.sleep(0.02)
    path.write_bytes(TEXT.replace(",7,", ",Z,").encode())
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "Z" in load_trace(path).at(0).ids


def test_the_digest_follows_the_content_of_a_trace_and_its_side_file(tmp_path):
    layouts = Path(__file__).parent / "layouts"
    path, meta = (
        Path(shutil.copyfile(layouts / name, tmp_path / name))
        for name in ("01_tracks.csv", "01_recordingMeta.csv")
    )
    assert trace_digest(path) == trace_digest(layouts / path.name)
    assert load_trace(path).duration_s == pytest.approx(3)
    meta.write_bytes(meta.read_bytes().replace(b",25,", b",24,"))
    assert trace_digest(path) != trace_digest(layouts / path.name)
    assert load_trace(path).duration_s == pytest.approx(3 * 25 / 24)


def test_a_pickle_refuses_a_file_that_has_changed(save):
    path = save(TEXT)
    pickled = pickle.dumps(load_trace(path))
    path.write_text(TEXT.replace(",7,", ",Z,"))
    with pytest.raises(InputError, match="has changed while in use"):
        pickle.loads(pickled)


def test_a_file_that_changes_as_it_is_read_is_not_kept(save, monkeypatch):
    path, read = save(TEXT), loading._read
    monkeypatch.setattr(loading, "_read", lambda *a: path.write_text(TEXT + "\n") and read(*a))
    with pytest.raises(InputError, match="has changed while in use"):
        load_trace(path)
    assert not list(cache.folder().glob("*/index.json"))


def test_warnings_are_kept_with_the_trace(save, reads):
    path = save(runs.plain_csv(RUN[:-4]))
    for _ in range(2):
        with pytest.warns(UserWarning, match="cut short"):
            load_trace(path)
    assert len(reads) == 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:-40] + bytes(40),
        lambda data: data.replace(b"7", b"9") + b" ",
    ],
)
@pytest.mark.parametrize("name", ["x.npy", "index.json", "checksum"])
def test_a_damaged_entry_is_made_again_once(save, reads, name, damage):
    path = save(TEXT)
    load_trace(path)
    file = next(cache.folder().glob(f"*/{name}"))
    file.write_bytes(damage(file.read_bytes()))
    for _ in range(2):
        runs.assert_replays(load_trace(path), RUN)
    assert len(reads) == 2


def test_a_file_system_without_locks(save, reads, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with ThreadPoolExecutor(3) as pool:
        for trace in pool.map(load_trace, [save(TEXT)] * 3):
            runs.assert_replays(trace, RUN)
    assert len(list(cache.folder().glob("*/"))) == 1


def test_old_entries_go_and_their_traces_still_work(load, monkeypatch):
    monkeypatch.setattr(cache, "_MAX_BYTES", 1)
    first, _ = load(TEXT), load(TEXT)
    assert len(list(cache.folder().glob("*/index.json"))) == 1
    runs.assert_replays(first, RUN)


def test_without_a_folder_to_write_to(load, save, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(save("a file")))
    runs.assert_replays(load(TEXT), RUN)
