import errno
import os
import warnings

import numpy as np
import pytest

from vfc_agents.storage import first_free_folder, locked, package_versions, write_whole
from vfc_gym import InputError


def test_text_is_written_as_utf8_into_new_folders(tmp_path):
    write_whole(tmp_path / "new" / "note.txt", "5 µs\n")
    assert (tmp_path / "new" / "note.txt").read_bytes() == b"5 \xc2\xb5s\n"


def test_a_failed_write_leaves_the_old_file_and_names_it(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    write_whole(tmp_path / "data", b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*data'"):
        write_whole(tmp_path / "data", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_first_free_folder_counts_on(tmp_path):
    for expected in ("run", "run-2", "run-3"):
        assert first_free_folder(tmp_path / "run") == tmp_path / expected
        (tmp_path / expected).mkdir()


def test_versions_are_the_installed_ones():
    assert package_versions()["numpy"] == np.__version__


def test_a_lock_keeps_others_out_until_it_is_left(tmp_path):
    lock = tmp_path / ".lock"
    for _ in range(2):
        with (
            locked(lock, "In use."),
            pytest.raises(InputError, match="In use"),
            locked(lock, "In use."),
        ):
            pass


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gives_only_a_warning(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with locked(tmp_path / ".lock", "In use."):
            write_whole(tmp_path / "data", b"new")
    assert "lock" in str(caught[0].message).lower()
