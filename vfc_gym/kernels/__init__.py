"""Compiling and threading the simulator's inner loops, and the arithmetic that they share."""

from .jit import (
    Index,
    KernelState,
    Records,
    available_cores,
    fixed_types,
    inline_kernel,
    kernel,
    loop_kernel,
    loose_kernel,
    run_split,
)

__all__ = [
    "Index",
    "KernelState",
    "Records",
    "available_cores",
    "fixed_types",
    "inline_kernel",
    "kernel",
    "loop_kernel",
    "loose_kernel",
    "run_split",
]
