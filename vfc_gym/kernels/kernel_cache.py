"""Compiled kernels on disk, each in a file named after all that went into it.

Numba's own cache watches only the file that defines a function, so it keeps running an old
callee or constant, and it never recovers from a damaged file.
"""

import contextlib
import dis
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).parent
_CONFIG: Any = numba.config
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):
    """Takes the place of Numba's cache in one kernel."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The stored machine code for the argument types `sig`, or None to have it compiled."""
        target_context.refresh()
        if path := self._path(sig):
            with contextlib.suppress(OSError):
                stored = path.read_bytes()
                checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(content).digest():
                    return CompileResult._rebuild(target_context, *pickle.loads(content))
        _announce_compilation()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Store freshly compiled code. A full disk only costs the next process its time."""
        if (path := self._path(sig)) and not cres.library.has_dynamic_globals:
            content, draft = dumps(cres._reduce()), path.with_name(uuid.uuid4().hex)
            try:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(path)
            except OSError:
                draft.unlink(missing_ok=True)

    def _path(self, argument_types: Any) -> Path | None:
        if (folder := _folder()) is None:
            return None
        processor = self._kernel.targetctx.codegen().magic_tuple()
        compiler = sys.version, numba.__version__, np.__version__, _CONFIG.OPT, _CONFIG.BOUNDSCHECK
        parts = self._kernel, tuple(argument_types), processor, compiler, _own_compiler()
        key = _digest(_describe(parts))
        return folder / f"{self._kernel.__name__}-{key}.nbc"


@cache
def _folder() -> Path | None:
    """The first place that can be written to, or None if there is none."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = [_CONFIG.CACHE_DIR, Path(__file__).parent / "__pycache__", Path(user_cache, "vfc-gym")]
    for folder in (Path(root, "kernels").absolute() for root in roots if root):
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


@cache
def _own_compiler() -> str:
    """Our modules that shape machine code without being kernels."""
    return _digest(repr([(_PACKAGE / f"{name}.py").read_bytes() for name in ("compiler",)]))


@cache
def _announce_compilation() -> None:
    outlook = "Later runs reuse them" if _folder() else "Set NUMBA_CACHE_DIR to keep them"
    print(
        f"vfc-gym is compiling its kernels, which takes some seconds. {outlook}.", file=sys.stderr
    )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _describe(value: Any) -> str:
    """A text that changes with anything about `value` that Numba would compile in."""
    match value:
        case Dispatcher():
            return _describe_kernel(value)
        case numba.types.NamedTuple() | numba.types.NamedUniTuple():
            return _describe((value.instance_class, tuple(value)))
        case numba.types.BaseTuple():
            return _describe(tuple(value))  # type: ignore[arg-type]
        case type() if issubclass(value, tuple):
            return repr((value, vars(value).get("_fields"), vars(value).get("_field_defaults")))
        case tuple():
            return f"{_describe(type(value))}({', '.join(map(_describe, value))})"
        case set() | frozenset():
            return repr(sorted(map(_describe, value)))
        case np.ndarray() | np.generic():
            return repr((value.dtype, value.shape, value.tobytes()))
        case CodeType():
            return _describe((value.co_code, value.co_consts, value.co_names, value.co_varnames))
        case ModuleType() | FunctionType():
            return value.__name__  # a library's, and so covered by its version
    return repr(value)


@cache
def _describe_kernel(kernel: Any) -> str:
    """Its options and bytecode, and every constant, class and kernel that it names."""
    function = kernel.py_func
    used = [value for value in _globals(function.__code__, function) if value is not kernel]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    own = function.__module__, function.__qualname__, function.__code__, function.__defaults__
    return _digest(_describe((*own, *sorted(kernel.targetoptions.items()), *used)))


def _globals(code: CodeType, function: FunctionType) -> Iterator[Any]:
    """The value of each global name, and of each `module.name`, that `code` reads."""
    value = None
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            yield (value := function.__globals__.get(instruction.argval))
        elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
            yield (value := getattr(value, instruction.argval, None))
        elif isinstance(instruction.argval, CodeType):
            yield from _globals(instruction.argval, function)
        elif instruction.opname != "EXTENDED_ARG":
            value = None
