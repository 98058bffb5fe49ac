"""Eight complex numbers as one Numba value, so that a vector kernel reads like scalar code.

In memory they are one row of a C-ordered float32 array: eight real parts, then eight imaginary parts.
`+`, `-` and `*` act lane by lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from seisblend.arrays import Array
from seisblend.kernels.lanes import LANES, POINT, VECTOR, emit_splat

_PAIR = ir.LiteralStructType([VECTOR, VECTOR])
_FUSE = ("contract",)


def pack(values: Array) -> Array:
    """Complex (..., LANES) -> float32 (..., POINT)."""
    rows = np.empty((*values.shape[:-1], POINT), np.float32)
    rows[..., :LANES], rows[..., LANES:] = values.real, values.imag
    return rows


def unpack(rows: Array) -> Array:
    """The inverse of `pack`."""
    values = np.empty((*rows.shape[:-1], LANES), np.complex64)
    values.real, values.imag = rows[..., :LANES], rows[..., LANES:]
    return values


class _ComplexLanes(types.Type):
    """What Numba knows the eight numbers as."""


_complex = _ComplexLanes("seisblend.ComplexLanes")
_rows = types.float32[:, ::1]
register_model(_ComplexLanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


def _split(builder: Any, value: Any) -> tuple[Any, Any]:
    return builder.extract_value(value, 0), builder.extract_value(value, 1)


def _join(builder: Any, real: Any, imag: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), real, 0), imag, 1)


def _address(context: Any, builder: Any, rows: Any, index: Any) -> Any:
    first = context.make_array(_rows)(context, builder, rows).data
    return builder.gep(builder.bitcast(first, _PAIR.as_pointer()), [index], inbounds=True)


@intrinsic
def load(typing: Any, rows: Any, index: Any) -> Any:
    """rows[index]. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), align=4, typ=_PAIR)

    return _complex(_rows, types.intp), emit


@intrinsic
def store(typing: Any, rows: Any, index: Any, value: Any) -> Any:
    """rows[index] = value"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, *arguments[:2]), align=4)

    return types.void(_rows, types.intp, _complex), emit


@intrinsic
def every_lane(typing: Any, real: Any, imag: Any) -> Any:
    """real + i imag, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, parts: Any) -> Any:
        return _join(builder, *(emit_splat(builder, part) for part in parts))

    return _complex(types.float32, types.float32), emit


@intrinsic
def scaled(typing: Any, value: Any, factor: Any) -> Any:
    """value × a real factor"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts, factors = _split(builder, arguments[0]), emit_splat(builder, arguments[1])
        return _join(builder, *(builder.fmul(part, factors, flags=_FUSE) for part in parts))

    return _complex(_complex, types.float32), emit


@intrinsic
def times_i(typing: Any, value: Any) -> Any:
    """i × value"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real, imag = _split(builder, *arguments)
        return _join(builder, builder.fneg(imag), real)

    return _complex(_complex), emit


@intrinsic
def real_sum(typing: Any, value: Any) -> Any:
    """The sum of the real parts, always added in the same order."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, _ = _split(builder, *arguments)
        for distance in (4, 2, 1):
            partners = ir.VectorType(ir.IntType(32), LANES)([lane ^ distance for lane in range(LANES)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, partners))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float32(_complex), emit


def _sum(builder: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    return builder.fadd(a, c, flags=_FUSE), builder.fadd(b, d, flags=_FUSE)


def _difference(builder: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    return builder.fsub(a, c, flags=_FUSE), builder.fsub(b, d, flags=_FUSE)


def _product(builder: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    ac, bd, ad, bc = (builder.fmul(*pair, flags=_FUSE) for pair in ((a, c), (b, d), (a, d), (b, c)))
    return builder.fsub(ac, bd, flags=_FUSE), builder.fadd(ad, bc, flags=_FUSE)


def _define(symbol: Any, parts: Callable[..., tuple[Any, Any]]) -> None:
    """Make (a + ib) `symbol` (c + id) mean `parts(builder, a, b, c, d)`."""

    def emit(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        return _join(builder, *parts(builder, *_split(builder, pair[0]), *_split(builder, pair[1])))

    type_callable(symbol)(lambda context: lambda left, right: _complex if left == right == _complex else None)
    lower_builtin(symbol, _complex, _complex)(emit)


_define(operator.add, _sum)
_define(operator.sub, _difference)
_define(operator.mul, _product)
