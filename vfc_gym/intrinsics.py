"""Four things that kernels do all the time, written straight in LLVM's language.

Numba compiles a function of its own for each new use of `np.empty`, `np.zeros`, `max` and `min`,
which was a seventh of a first start. These cost nothing, and work only inside a kernel.
"""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

_ALIGNMENT_BYTES = 32


def _new_array(shape_type: Any, element_type: Any, is_cleared: bool) -> tuple[Any, Any]:
    is_tuple = isinstance(shape_type, types.BaseTuple)
    size_types = tuple(shape_type) if is_tuple else (shape_type,)
    array_type = types.Array(element_type.dtype, len(size_types), "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sizes = cgutils.unpack_tuple(builder, arguments[0]) if is_tuple else arguments[:1]
        typed = zip(sizes, size_types, strict=True)
        shape = [context.cast(builder, size, kind, types.intp) for size, kind in typed]
        element = context.get_data_type(array_type.dtype)
        item = context.get_constant(types.intp, context.get_abi_sizeof(element))
        total, *strides = [reduce(builder.mul, shape[i:], item) for i in range(len(shape) + 1)]
        memory = context.nrt.meminfo_alloc_aligned(builder, total, _ALIGNMENT_BYTES)
        data = context.nrt.meminfo_data(builder, memory)
        if is_cleared:
            cgutils.memset(builder, data, total, 0)
        array = context.make_array(array_type)(context, builder)
        data = builder.bitcast(data, element.as_pointer())
        populate_array(array, data, shape, strides, item, memory)
        return array._getvalue()

    return array_type(shape_type, element_type), generate


def _extreme(name: str, a: Any, b: Any) -> tuple[Any, Any]:
    real: Any = types.float32 if a == b == types.float32 else types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        function = builder.module.declare_intrinsic(name, [kind], ir.FunctionType(kind, [kind] * 2))
        return builder.call(function, arguments, fastmath=("nnan",))

    return real(real, real), generate


@intrinsic
def _empty(context: Any, shape: Any, dtype: Any) -> Any:
    return _new_array(shape, dtype, is_cleared=False)


@intrinsic
def _zeros(context: Any, shape: Any, dtype: Any) -> Any:
    return _new_array(shape, dtype, is_cleared=True)


@intrinsic
def _larger(context: Any, a: Any, b: Any) -> Any:
    return _extreme("llvm.maxnum", a, b)


@intrinsic
def _smaller(context: Any, a: Any, b: Any) -> Any:
    return _extreme("llvm.minnum", a, b)


empty: Any = _empty  # (shape, dtype)
zeros: Any = _zeros  # (shape, dtype)
# Of two reals that are not NaN. Stored back in a loop, `max` can also make a slow masked store.
larger: Any = _larger
smaller: Any = _smaller
