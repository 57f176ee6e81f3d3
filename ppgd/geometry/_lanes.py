"""A vector of float32 lanes for numba. LLVM maps it to whatever registers the processor has.

A lane is one of the numbers that a single instruction works on at once. Left to itself, the compiler
vectorises only the innermost loop, and so cannot keep a block of a matrix product in registers.
Vectors take +, -, * and /.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES = binding.get_host_cpu_features()
LANES = 16 if _FEATURES.get("avx512f") else 8 if _FEATURES.get("avx") else 4
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FAST = ("fast",)
_operation: Callable[[Any], Callable[..., Any]] = intrinsic
"""Callers leave out the first argument, which numba's own annotations do not know."""


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes("lanes")


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def result_type(context: Any) -> Any:
        return lambda a, b: _lanes if a is b is _lanes else None

    @lower_builtin(operation, _Lanes, _Lanes)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=_FAST)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_types = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    indices = zip(cgutils.unpack_tuple(builder, arguments[1]), index_types, strict=True)
    place = [context.cast(builder, index, kind, types.intp) for index, kind in indices]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, place)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


@_operation
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that begins at `array[index]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _lanes(array, index), emit


@_operation
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, index, vector), emit


@_operation
def spread(typing: Any, value: Any) -> Any:
    """The value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = context.cast(builder, arguments[0], signature.args[0], types.float32)
        first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _lanes(value), emit


@_operation
def lane_sums(typing: Any, vectors: Any) -> Any:
    """The sum of each vector in a tuple."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _VECTOR])
        reduce = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{LANES}f32")
        each = cgutils.unpack_tuple(builder, arguments[0])
        sums = [builder.call(reduce, [ir.FloatType()(0), vector], fastmath=_FAST) for vector in each]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(types.float32, len(vectors))(vectors), emit
