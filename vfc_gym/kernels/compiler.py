"""Numba's compiler, arranged so that a tree of kernels is optimised once, from its root.

By itself Numba gives each function a wrapper for Python, optimises it and makes machine code,
and then does all that again in each caller. Here a kernel that another one calls is only
translated to LLVM's language, which halves the time of a first start.
"""

import gc
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from .kernel_cache import KernelCache


class _RootLibrary(JITCodeLibrary):
    """The code of a kernel that Python calls, with all that it calls in turn."""

    def _optimize_functions(self, module: Any) -> None:
        """Only tidy up: counted references, or `x**2` as a loop, would stop a loop vectorising."""
        for function in module.functions:
            if not function.is_declaration:
                builder = self._pass_builder(speed_level=1, unrolls=True)
                passes = builder.getFunctionPassManager()
                passes.add_refprune_pass()
                passes.run(function, builder)

    def _optimize_final_module(self: Any) -> None:
        # Our loops run over some twenty cars, and would never enter an unrolled body.
        builder = self._pass_builder(speed_level=3, unrolls=False)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)

    def _pass_builder(self: Any, speed_level: int, unrolls: bool) -> Any:
        tuning = llvm.create_pipeline_tuning_options(speed_level)
        tuning.loop_unrolling = tuning.loop_interleaving = unrolls
        return llvm.create_pass_builder(self.codegen._tm, tuning)


class _BranchLibrary(_RootLibrary):
    """The code of a kernel that another one calls."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _RootCompiler(Compiler):
    library_type = _RootLibrary

    def compile_extra(self: Any, function: Callable[..., Any]) -> Any:
        state = self.state
        state.library = self.library_type(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class _BranchCompiler(_RootCompiler):
    library_type = _BranchLibrary

    def compile_extra(self: Any, function: Callable[..., Any]) -> Any:
        # Callers look the code up under its entry point, which must be some built-in function.
        self.state.targetctx.get_executable = lambda *_: [].copy
        self.state.flags.noalias = not (self.state.flags.nrt or self.state.flags.forceinline)
        return super().compile_extra(function)


class Kernel(CPUDispatcher):
    """A function that is compiled as a root when Python calls it, and as a branch otherwise."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        options |= {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        super().__init__(function, {}, options | {"nogil": True}, _RootCompiler)
        branch_options = options | {"no_cpython_wrapper": True}
        self._branch = CPUDispatcher(function, {}, branch_options, _BranchCompiler)
        self._cache = KernelCache(self)

    def compile(self, sig: Any) -> Any:
        """With the garbage collector paused, which would take a tenth of the time."""
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile(sig)
        finally:
            if was_enabled:
                gc.enable()

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return self._branch.get_call_template(args, kws)

    def get_overload(self, sig: Any) -> Any:
        return self._branch.get_overload(sig)
