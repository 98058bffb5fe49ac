"""Eight values as one Numba value, so that kernels state their vectors instead of hoping for them.

They are float32, unless loaded from a float64 array. LLVM maps the type to whatever the processor has: for
float32, one AVX register, or two of SSE or NEON.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
POINT = 2 * LANES  # a complex point: its real lanes, then its imaginary lanes; one cache line
VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"seisblend.Lanes({dtype})")


_lanes = _Lanes(types.float32)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Any) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), LANES))


def _define_arithmetic(symbol: Any, instruction: str) -> None:
    type_callable(symbol)(lambda context: lambda a, b: a if isinstance(a, _Lanes) and a == b else None)
    lower_builtin(symbol, _Lanes, _Lanes)(
        lambda context, builder, signature, pair: getattr(builder, instruction)(*pair, flags=["contract"])
    )


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
_define_arithmetic(operator.truediv, "fdiv")


def emit_address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.data_model_manager[array_type].get(builder, array, "data"), [index])


def emit_load(builder: Any, address: Any) -> Any:
    vector = ir.VectorType(address.type.pointee, LANES)
    return builder.load(builder.bitcast(address, vector.as_pointer()), align=4, typ=vector)


def emit_store(builder: Any, address: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=4)


def emit_splat(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(ir.VectorType(scalar.type, LANES)(ir.Undefined), scalar, _INDEX(0))
    return _shuffle(builder, first, first, [0] * LANES)


def _shuffle(builder: Any, a: Any, b: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, LANES)(picks))


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Eight values of a contiguous array, from flat `index` on. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit_load(builder, emit_address(context, builder, array, *arguments))

    return _Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def load_one(typing: Any, array: Any, index: Any) -> Any:
    """As `load`, with the one value at `index` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit_splat(builder, builder.load(emit_address(context, builder, array, *arguments)))

    return _Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit_store(builder, emit_address(context, builder, array, *arguments[:2]), arguments[2])

    return types.void(array, types.intp, _Lanes(array.dtype)), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask for a cache line ahead of its use. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(emit_address(context, builder, array, *arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, _INDEX(0), _INDEX(3), _INDEX(1)])  # read, keep, data

    return types.void(array, types.intp), emit


@intrinsic
def splat(typing: Any, scalar: Any) -> Any:
    """One value in every lane."""
    return _lanes(types.float32), lambda context, builder, signature, value: emit_splat(builder, *value)


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """The maximum, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *pair), *pair)

    return _lanes(_lanes, _lanes), emit


@intrinsic
def exceeds(typing: Any, a: Any, b: Any) -> Any:
    """Whether `a` is above `b` in any lane."""

    def emit(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *pair), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_lanes, _lanes), emit


@intrinsic
def largest(typing: Any, vector: Any) -> Any:
    """The maximum over the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (best,) = arguments
        for distance in (4, 2, 1):
            other = _shuffle(builder, best, best, [lane ^ distance for lane in range(LANES)])
            best = builder.select(builder.fcmp_ordered(">", best, other), best, other)
        return builder.extract_element(best, _INDEX(0))

    return types.float32(_lanes), emit


@intrinsic
def transpose(typing: Any, array: Any, source: Any, source_step: Any, target: Any, target_step: Any) -> Any:
    """Copy an 8 × 8 block within `array`, transposed. The steps lead from one row to the next."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def row(first: Any, step: Any, i: int) -> Any:
            index = builder.add(first, builder.mul(step, cgutils.intp_t(i)))
            return emit_address(context, builder, array, arguments[0], index)

        rows = [emit_load(builder, row(arguments[1], arguments[2], i)) for i in range(LANES)]
        for bit in (1, 2, 4):  # swap one bit of the row number with the same bit of the lane number
            low = [LANES + lane - bit if lane & bit else lane for lane in range(LANES)]
            for i in (i for i in range(LANES) if not i & bit):
                a, b = rows[i], rows[i + bit]
                rows[i] = _shuffle(builder, a, b, low)
                rows[i + bit] = _shuffle(builder, a, b, [pick + bit for pick in low])
        for i, vector in enumerate(rows):
            emit_store(builder, row(arguments[3], arguments[4], i), vector)

    return types.void(array, *[types.intp] * 4), emit
