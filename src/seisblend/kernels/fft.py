"""Short tapered FFTs, eight at a time, written out as straight-line vector code for each size.

Each size is compiled when it is first needed, and kernels call it by its address, which `codelets` gives.
"""

import cmath
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from seisblend.kernels.jit import bare_kernel
from seisblend.kernels.lanes import LANES, VECTOR, emit_address, emit_load, emit_splat, emit_store

SIZES = (2, 4, 8, 16, 32, 64)

_FLOATS, _INDEX = ir.FloatType().as_pointer(), cgutils.intp_t
_CODELET = ir.FunctionType(ir.VoidType(), [_FLOATS, _INDEX.as_pointer(), _FLOATS, _FLOATS, _INDEX])

Point = tuple[Any, Any]  # real and imaginary vectors


class _Emitter:
    """Emits the arithmetic of one transform."""

    def __init__(self, function: Any) -> None:
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.signal, self.places, self.taper, self.spectrum, self.step = function.args

    def analyse(self, size: int) -> None:
        def tapered(j: int) -> Point:
            return self._scale(self._load(self._signal_at(j)), self._weight(j))

        self._dft(list(range(size)), tapered, -1, lambda k, point: self._store(self._spectrum_at(k), point))

    def synthesise(self, size: int) -> None:
        def add_tapered(j: int, point: Point) -> None:
            address = self._signal_at(j)
            # A flag of its own keeps Numba from fusing this product into the sum: two overlapping
            # windows must give the same bits in either order.
            real, imaginary = (self.builder.fmul(part, self._weight(j), flags=["nsz"]) for part in point)
            self._store(address, self._add(self._load(address), (real, imaginary)))

        self._dft(list(range(size)), lambda k: self._load(self._spectrum_at(k)), 1, add_tapered)

    def _dft(
        self, inputs: list[int], read: Callable[[int], Point], sign: int, write: Callable[[int, Point], None]
    ) -> None:
        """Radix 4 by decimation in time. Reading late and writing early keeps few registers live."""
        n = len(inputs)
        if n == 1:
            return write(0, read(inputs[0]))
        radix = 2 if n == 2 else 4
        parts: list[dict[int, Point]] = [{} for _ in range(radix)]
        for r, part in enumerate(parts):
            self._dft(inputs[r::radix], read, sign, part.__setitem__)
        for k in range(n // radix):
            turned = [self._turn(part[k], sign * r * k / n) for r, part in enumerate(parts)]
            for r, point in enumerate(self._butterfly(turned, sign)):
                write(k + r * n // radix, point)

    def _butterfly(self, points: list[Point], sign: int) -> list[Point]:
        if len(points) == 2:
            return [self._add(*points), self._subtract(*points)]
        even, even_gap = self._butterfly(points[0::2], sign)
        odd, odd_gap = self._butterfly(points[1::2], sign)
        quarter = self._turn(odd_gap, sign / 4)
        return [
            self._add(even, odd),
            self._add(even_gap, quarter),
            self._subtract(even, odd),
            self._subtract(even_gap, quarter),
        ]

    def _turn(self, point: Point, turns: float) -> Point:
        """point · exp(2πi turns)"""
        real, imaginary = point
        if turns == 0:
            return point
        if abs(turns) == 0.25:
            negate = self.builder.fneg
            return (negate(imaginary), real) if turns > 0 else (imaginary, negate(real))
        factor = cmath.exp(2j * cmath.pi * turns)
        cosine, sine = VECTOR([factor.real] * LANES), VECTOR([factor.imag] * LANES)
        return self._add(self._scale(point, cosine), self._scale(self._turn(point, 0.25), sine))

    def _both(self, instruction: Any, a: Point, b: Point) -> Point:
        return instruction(a[0], b[0], flags=["contract"]), instruction(a[1], b[1], flags=["contract"])

    def _add(self, a: Point, b: Point) -> Point:
        return self._both(self.builder.fadd, a, b)

    def _subtract(self, a: Point, b: Point) -> Point:
        return self._both(self.builder.fsub, a, b)

    def _scale(self, point: Point, factor: Any) -> Point:
        return self._both(self.builder.fmul, point, (factor, factor))

    def _offset(self, address: Any, index: int) -> Any:
        return self.builder.gep(address, [cgutils.intp_t(index)])

    def _weight(self, j: int) -> Any:
        return emit_splat(self.builder, self.builder.load(self._offset(self.taper, j)))

    def _signal_at(self, j: int) -> Any:
        return self.builder.gep(self.signal, [self.builder.load(self._offset(self.places, j))])

    def _spectrum_at(self, k: int) -> Any:
        return self.builder.gep(self.spectrum, [self.builder.mul(self.step, cgutils.intp_t(k))])

    def _load(self, address: Any) -> Point:
        return emit_load(self.builder, address), emit_load(self.builder, self._offset(address, LANES))

    def _store(self, address: Any, point: Point) -> None:
        emit_store(self.builder, address, point[0])
        emit_store(self.builder, self._offset(address, LANES), point[1])


@cache
def codelets(size: int) -> tuple[int, int]:
    """The addresses of spectrum ← FFT(taper · signal), and of signal += taper · inverse FFT(spectrum)."""
    return _compile((None,) * size)


@bare_kernel
def _compile(points: tuple[None, ...]) -> Any:
    return _emit(points)  # Numba compiles and caches anew for each length of a tuple


@intrinsic
def _emit(typing: Any, points: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = []
        for direction in (_Emitter.analyse, _Emitter.synthesise):
            function = ir.Function(builder.module, _CODELET, f"seisblend_{direction.__name__}_{len(points)}")
            function.linkage = "internal"
            direction(emitter := _Emitter(function), len(points))
            emitter.builder.ret_void()
            addresses.append(builder.ptrtoint(function, _INDEX))
        return context.make_tuple(builder, signature.return_type, addresses)

    return types.UniTuple(types.intp, 2)(points), emit


@intrinsic
def transform(
    typing: Any,
    codelet: Any,
    work: Any,
    signal: Any,
    places: Any,
    taper: Any,
    at: Any,
    spectrum: Any,
    step: Any,
) -> Any:
    """Run one of `codelets`. Neither direction scales.

    Point j of the signal is at `work[signal + places[at + j]]` and has the weight `taper[j]`; point k of the
    spectrum is at `work[spectrum + k * step]`.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        operands = [
            emit_address(context, builder, work, values[1], values[2]),
            emit_address(context, builder, places, values[3], values[5]),
            emit_address(context, builder, taper, values[4], _INDEX(0)),
            emit_address(context, builder, work, values[1], values[6]),
            values[7],
        ]
        builder.call(builder.inttoptr(values[0], _CODELET.as_pointer()), operands)

    index = types.intp
    return types.void(index, work, index, places, taper, index, index, index), emit
