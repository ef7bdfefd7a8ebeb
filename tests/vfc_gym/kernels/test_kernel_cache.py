"""No kernel runs stale or damaged code, and none is compiled twice without need."""

import errno
import importlib
import os
import runpy
import subprocess
import sys

import numba
import pytest

from vfc_gym import InputError
from vfc_gym.kernels import jit, kernel_cache

SOURCES = {
    "constants": "import numpy as np\nSCALE = 2\nSHIFT = 0\nTABLE = np.zeros(2000)\n",
    "tuples": "import collections\nPair = collections.namedtuple('Pair', 'low high')\n",
    "callee": """
from vfc_gym.kernels import kernel
from . import constants
from .constants import SCALE, TABLE
@kernel
def scaled(x): return SCALE * x + constants.SHIFT + TABLE[1000]
""",
    "caller": """
from vfc_gym.kernels import kernel
from .callee import scaled
@kernel
def span(pair): return scaled(pair.high - pair.low)
""",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    """The folder of a small package of kernels, with a cache of its own."""
    (folder := tmp_path / "toy").mkdir()
    for name, source in SOURCES.items():
        (folder / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernel_cache, "_FIRST_SOURCES", {})
    yield folder
    kernel_cache._open_folder.cache_clear()


def run(in_new_process=True):
    """The result after a fresh import, and whether the kernel came from the cache."""
    kernel_cache._sources_digest.cache_clear()  # as a second later
    if in_new_process:
        kernel_cache._FIRST_SOURCES.clear()
        kernel_cache._open_folder.cache_clear()
    try:
        span = importlib.import_module("toy.caller").span
        return span(importlib.import_module("toy.tuples").Pair(1, 4)), bool(span.stats.cache_hits)
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("constants", "SCALE = 2", "SCALE = 5", 15),
        ("constants", "(2000)", "(2000); TABLE[1000] = 4", 10),
        ("callee", "SCALE * x", "SCALE + x", 5),
        ("tuples", "low high", "high low", -6),
    ],
)
def test_an_edit_never_meets_a_stale_kernel(package, file, old, new, expected):
    assert run() == (6, False)
    (package / f"{file}.py").write_text(SOURCES[file].replace(old, new))
    assert run(in_new_process=False) == (expected, False)
    assert [run(), run()] == [(expected, False), (expected, True)]
    (package / f"{file}.py").write_text(SOURCES[file])
    assert run()[0] == 6


def test_another_numba_compiles_again_and_old_folders_go(package, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_KEPT_FOLDERS", 2)
    hits = []
    for version in "abaca":
        monkeypatch.setattr(numba, "__version__", version)
        hits.append(run()[1])
    assert hits == [False, False, True, False, True]
    assert len(list(package.parent.glob("cache/vfc-gym/kernels/*"))) == 2


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc", "checksum"])
@pytest.mark.parametrize("is_cut", [True, False])
def test_a_damaged_file_is_rebuilt(package, pattern, is_cut):
    run()
    for path in package.parent.rglob(pattern):
        half = (content := path.read_bytes())[: len(content) // 2]
        path.write_bytes(half if is_cut else half.ljust(len(content), b"\0"))
    assert [run(), run()] == [(6, False), (6, True)]


def test_a_full_disk_only_costs_time(package, monkeypatch):
    def replace(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace)
        assert run() == (6, False)
    assert [run(), run()] == [(6, False), (6, True)]


@pytest.mark.parametrize("has_user_cache", [True, False])
def test_an_install_that_cannot_be_written_to(package, monkeypatch, has_user_cache):
    (blocked := package / "__pycache__").touch()  # a file is in the way, since root ignores modes
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(kernel_cache, "_PACKAGE", package)
    monkeypatch.setenv("XDG_CACHE_HOME", str(package.parent if has_user_cache else blocked))
    assert [run(), run()] == [(6, False), (6, has_user_cache)]


def test_a_users_numba_code_keeps_its_own_cache(package, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(kernel_cache, "_PACKAGE", package)
    run()
    (package / "mine.py").write_text("import numba\n@numba.njit(cache=True)\ndef one(): return 1")
    one = runpy.run_path(str(package / "mine.py"))["one"]
    assert one.stats.cache_path == str(package / "__pycache__")


def test_first_starts_at_once_compile_once_and_keep_their_signatures_apart(tmp_path):
    code = (
        "import sys; from vfc_gym.kernels.elementary import log; print(flush=True); input()\n"
        "print(*(round(log(kind(2)), 6) for kind in (int, float)[:: int(sys.argv[1])]))\n"
        "print(log.stats.cache_misses.total())"
    )
    options = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    options |= {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "text": True}
    command = [sys.executable, "-W", "error", "-c", code]
    starts = [subprocess.Popen([*command, order], **options) for order in ("1", "-1")]
    for process in starts:
        process.stdout.readline()
    for process in starts:
        print(file=process.stdin, flush=True)
    outputs, messages = zip(*(process.communicate() for process in starts), strict=True)
    assert [output.split()[:2] for output in outputs] == [["0.693147"] * 2] * 2
    assert sum(int(output.split()[2]) for output in outputs) == 2
    assert "".join(messages).count("compiling") == 1


def test_with_the_compiler_switched_off_a_kernel_names_the_cure(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(InputError, match="unset NUMBA_DISABLE_JIT"):
        jit.fixed_types(jit.kernel(lambda: 0))()
