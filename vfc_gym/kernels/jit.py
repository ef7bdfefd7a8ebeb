"""How kernels are compiled and spread over threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any, NoReturn, TypeVar

import numba
import numpy as np

from ..errors import InputError
from .kernel_cache import cached_njit

Function = TypeVar("Function", bound=Callable[..., Any])

Records = Any  # a structured array, whose rows' fields a kernel reads as attributes
# Kernels pass a constant as `np.int64(0)`, since a bare 0 would compile the callee once more.
Index = int | np.int64

# Waking a thread costs as much as a few environment steps.
_LEAST_ENVS_PER_THREAD = 8
# Threads take turns at this many parts each, so that a slow core holds up no other.
_PARTS_PER_THREAD, _LEAST_PART = 4, 32


def _compile(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refuse_to_interpret  # type: ignore[return-value]
    return cached_njit(function, nogil=True, error_model="numpy", **options)


def _refuse_to_interpret(*arguments: Any) -> NoReturn:
    raise InputError(
        "vfc-gym's kernels rely on machine arithmetic and cannot run as plain Python; "
        "unset NUMBA_DISABLE_JIT."
    )


def kernel(function: Function) -> Function:
    """Compile `function` on first use; it releases the GIL and is cached on disk."""
    return _compile(function, fastmath=False, forceinline=False)


def inline_kernel(function: Function) -> Function:
    """A `kernel` that becomes part of its caller's loop. It may fuse a product and a sum."""
    return _compile(function, fastmath={"contract"}, forceinline=True)


def loose_kernel(function: Function) -> Function:
    """An `inline_kernel` whose arithmetic may also be reordered, so that its sums vectorise."""
    return _compile(function, fastmath={"contract", "reassoc"}, forceinline=True)


def loop_kernel(function: Function) -> Function:
    """A `kernel` for a hot loop, which may fuse a product and a sum.

    Counting references to arrays can cost more than a short loop. Numba leaves that out unless the
    function has a `break`, makes a view, or last uses an array in a branch.
    """
    return _compile(function, fastmath={"contract"}, forceinline=False)


def fixed_types(function: Function) -> Function:
    """A kernel that is always called with the same types, and so checks them only once.

    Numba needs several microseconds to tell the type of a named tuple. A wrong type would now
    crash the process, so pass only a `Scenario`'s values and the arrays of a `KernelState`,
    never anything that a user hands over.
    """
    if function is _refuse_to_interpret:
        return function
    compiled = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = function.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[attr-defined]
        return compiled(*arguments)

    return call  # type: ignore[return-value]


class KernelState:
    """An object whose arrays kernels write to unchecked.

    joblib and Ray unpickle large arrays into read-only memory, so those are copied.
    """

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, _writable(value))


def _writable(value: Any) -> Any:
    """`value` with a copy of each array, in a named tuple too."""
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(_writable, value))
    return np.array(value) if isinstance(value, np.ndarray) else value


def available_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool(process_id: int, workers: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child inherits a pool but not its threads."""
    return ThreadPoolExecutor(workers, thread_name_prefix="vfc-gym")


def run_split(threads: int, work: Callable[..., None], envs: np.ndarray, *args: Any) -> None:
    """Call `work(part, *args)` on parts of the indices `envs`, in parallel.

    Plain threads stand in for Numba's own, whose OpenMP layer aborts after a fork.
    """
    used = min(threads, len(envs) // _LEAST_ENVS_PER_THREAD)
    if used <= 1:
        work(envs, *args)
        return
    parts = used * min(_PARTS_PER_THREAD, max(1, len(envs) // (used * _LEAST_PART)))
    size = -(-len(envs) // parts)
    starts = iter(range(0, len(envs), size))

    def take_parts() -> None:
        for start in starts:
            work(envs[start : start + size], *args)

    others = [_pool(os.getpid(), threads - 1).submit(take_parts) for _ in range(used - 1)]
    try:
        take_parts()
    finally:
        wait(others)  # even after an interrupt, no thread may go on writing
    for other in others:
        other.result()
