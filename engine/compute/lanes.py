"""Signed bytes side by side in vector registers, for kernels alone.

Numba vectorises a loop over an array, but cannot keep the array in registers from one pass to the next. An alignment
with a short clip can, and then costs under half. LLVM fits the operations to whatever registers the processor has.
"""

import functools
from collections.abc import Callable
from typing import Any, NewType

from engine.core.kernels import Array, instruction

LANES = 64
LOWEST = -128
# Neighbouring lanes lie in different registers (Farrar 2007), so half of a shift is only a change of names.
_STRIPED = [*range(0, LANES, 2), *range(1, LANES, 2)]
_BEFORE = [_STRIPED.index(lane - 1) if lane else LANES for lane in _STRIPED]

Lanes = NewType("Lanes", object)
_Definition = tuple[object, object]


def striped(values: Array) -> Array:
    """With their last axis, of `LANES`, in the order that `row` expects."""
    return values.take(_STRIPED, axis=-1)


@functools.cache
def _types() -> tuple[Any, Any]:
    """Numba's and LLVM's."""
    from llvmlite import ir
    from numba import types
    from numba.extending import models, register_model

    kind, vector = type("Lanes", (types.Type,), {}), ir.VectorType(ir.IntType(8), LANES)
    register_model(kind)(lambda manager, each: models.PrimitiveModel(manager, each, vector))
    return kind("lanes"), vector


def _llvm(name: str, *, reduces: bool = False) -> Callable[..., object]:
    def emit(_context: object, builder: Any, _signature: object, arguments: list[Any]) -> object:  # noqa: ANN401
        from llvmlite import ir
        from numba.core.cgutils import get_or_insert_function

        vector = _types()[1]
        kind = ir.FunctionType(vector.element if reduces else vector, [vector] * len(arguments))
        return builder.call(get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}i8"), arguments)

    return emit


def _shuffled(builder: Any, lanes: object, sources: list[int]) -> object:  # noqa: ANN401
    """A source of `LANES` gives `LOWEST`."""
    from llvmlite import ir

    return builder.shuffle_vector(lanes, _types()[1](LOWEST), ir.VectorType(ir.IntType(32), LANES)(sources))


def _filled(_typing: object, _value: object) -> _Definition:
    from numba import types

    def emit(_context: object, builder: Any, _signature: object, arguments: list[Any]) -> object:  # noqa: ANN401
        first = builder.insert_element(_types()[1](0), arguments[0], arguments[0].type(0))
        return _shuffled(builder, first, [0] * LANES)

    return _types()[0](types.int8), emit


def _row(_typing: object, array: object, _number: object) -> _Definition:
    from numba import types

    def emit(context: Any, builder: Any, _signature: object, arguments: list[Any]) -> object:  # noqa: ANN401
        rows = builder.bitcast(context.make_array(array)(context, builder, arguments[0]).data, _types()[1].as_pointer())
        return builder.load(builder.gep(rows, [arguments[1]]), align=1)

    return _types()[0](array, types.int64), emit


def _plus(_typing: object, one: Any, other: object) -> _Definition:  # noqa: ANN401
    return one(one, other), _llvm("sadd.sat")


def _higher(_typing: object, one: Any, other: object) -> _Definition:  # noqa: ANN401
    return one(one, other), _llvm("smax")


def _shifted(_typing: object, lanes: Any) -> _Definition:  # noqa: ANN401
    return lanes(lanes), lambda _context, builder, _signature, own: _shuffled(builder, own[0], _BEFORE)


def _highest(_typing: object, lanes: object) -> _Definition:
    from numba import types

    return types.int8(lanes), _llvm("vector.reduce.smax", reduces=True)


filled: Callable[[int], Lanes] = instruction(_filled)
"""One value in every lane."""

row: Callable[[Array, int], Lanes] = instruction(_row)
"""One row, counted in memory order, of a contiguous int8 array that is `striped`."""

plus: Callable[[Lanes, Lanes], Lanes] = instruction(_plus)
"""Sums, which stop at the ends of a byte's range."""

higher: Callable[[Lanes, Lanes], Lanes] = instruction(_higher)
"""The higher of each pair."""

shifted: Callable[[Lanes], Lanes] = instruction(_shifted)
"""Each value moved to the next lane, and `LOWEST` in the first."""

highest: Callable[[Lanes], int] = instruction(_highest)
"""The highest of all."""
