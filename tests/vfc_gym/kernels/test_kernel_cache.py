"""No kernel runs stale or damaged code, and none is compiled twice without need."""

import importlib
import os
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
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kernel_cache._folder.cache_clear()
    yield folder
    kernel_cache._folder.cache_clear()


def run():
    """The result after a fresh import, and whether the kernel came from the cache."""
    span = importlib.import_module("toy.caller").span
    value = span(importlib.import_module("toy.tuples").Pair(1, 4))
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    return value, bool(span.stats.cache_hits)


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("constants", "SCALE = 2", "SCALE = 5", (15, False)),
        ("constants", "SHIFT = 0", "SHIFT = 1", (7, False)),
        ("constants", "(2000)", "(2000); TABLE[1000] = 4", (10, False)),
        ("callee", "SCALE * x", "SCALE + x", (5, False)),
        ("tuples", "low high", "high low", (-6, False)),
        ("callee", "@kernel", "# a remark\nUNUSED = 1\n@kernel", (6, True)),
    ],
)
def test_a_kernel_is_compiled_again_just_when_it_would_differ(package, file, old, new, expected):
    assert run() == (6, False)
    (package / f"{file}.py").write_text(SOURCES[file].replace(old, new))
    assert run() == expected


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_cut_file_is_rebuilt(package, kept):
    run()
    for path in package.parent.glob("kernels/*"):
        os.truncate(path, int(kept * path.stat().st_size))
    assert [run(), run()] == [(6, False), (6, True)]


@pytest.mark.parametrize("has_user_cache", [True, False])
def test_an_install_that_cannot_be_written_to(package, monkeypatch, has_user_cache):
    blocked = package / "caller.py"  # a file stands in the way, since root ignores modes
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(kernel_cache, "__file__", str(blocked / "kernel_cache.py"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(package if has_user_cache else blocked))
    assert [run(), run()] == [(6, False), (6, has_user_cache)]


def test_another_process_finds_the_code_and_only_the_first_says_that_it_compiles(tmp_path):
    code = "from vfc_gym.kernels.elementary import exp, log; print(round(log(exp(2.0)), 9))"
    command = [sys.executable, "-W", "error", "-c", code]
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert first.stdout == second.stdout == "2.0\n"
    assert (first.stderr.count("compiling"), second.stderr) == (1, "")


def test_with_the_compiler_switched_off_a_kernel_names_the_cure(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(InputError, match="unset NUMBA_DISABLE_JIT"):
        jit.fixed_types(jit.kernel(lambda: 0))()
