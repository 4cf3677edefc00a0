"""Two processor instructions that numba has no name for. They can be called only from kernels."""

from collections.abc import Callable
from typing import Any

from engine.core.kernels import Array, instruction


def _popcount(_typing: object, _word: object) -> tuple[object, object]:
    from numba import types

    def emit(_context: object, builder: Any, _signature: object, arguments: list[Any]) -> object:  # noqa: ANN401
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), emit


def _prefetch(_typing: object, array: object, _position: object) -> tuple[object, object]:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    def emit(context: Any, builder: ir.IRBuilder, _signature: object, arguments: list[ir.Value]) -> object:  # noqa: ANN401
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        for_reading, every_level, as_data = map(cgutils.int32_t, (0, 3, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, for_reading, every_level, as_data])
        return context.get_dummy_value()

    return types.void(array, types.int64), emit


popcount: Callable[[Any], int] = instruction(_popcount)
"""The number of set bits in a 64-bit word."""

prefetch: Callable[[Array, int], None] = instruction(_prefetch)
"""Start loading an element, counted in memory order, into the cache. A position outside the array is harmless."""
