"""Filter a wavefield by wavenumber, eight frequencies at a time: FFT, multiply, inverse FFT.

The forward transform decimates in frequency and the inverse in time, both in place, so the spectrum
stays in digit-reversed order and nothing is ever sorted. Lengths are 4 · 2ᵃ · 3ᵇ.
"""

from typing import Any, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.complex_lanes import every_lane, load, scaled, store, times_i
from seisblend.kernels.jit import bare_kernel, inline

_SIN_60 = 0.75**0.5


class Stages(NamedTuple):
    """How to transform one length."""

    radices: Array  # of every pass but the innermost, whose radix is 4
    roots: Array  # cos and sin of 2πj / length: float32 (length, 2)
    order: Array  # the FFT bin that each row holds between the two transforms


def plan_for(least: int) -> Stages:
    """The plan for the shortest supported length that is at least `least`."""
    length, twos, threes = min(
        (4 * 2**a * 3**b, a, b)
        for a in range(least.bit_length())
        for b in range(3)
        if 4 * 2**a * 3**b >= least
    )
    radices = [2] * (twos % 2) + [3] * threes + [4] * (twos // 2)
    angles = 2 * np.pi * np.arange(length) / length
    roots = np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32)
    order = np.arange(length).reshape(4, *radices[::-1]).T.ravel()
    return Stages(np.array(radices, np.int64), roots, order)


@inline
def _root(roots: Array, index: int, sign: float) -> Any:
    row = np.uint64(index)  # spares the check for a negative index
    return every_lane(roots[row, 0], np.float32(sign) * roots[row, 1])


@inline
def _dft3(a: Any, b: Any, c: Any) -> tuple[Any, Any, Any]:
    middle, side = a - scaled(b + c, 0.5), times_i(scaled(b - c, _SIN_60))
    return a + (b + c), middle - side, middle + side


@inline
def _dft4(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any, Any]:
    side = times_i(b - d)
    return (a + c) + (b + d), (a - c) - side, (a + c) - (b + d), (a - c) + side


@inline
def _forward_pass(field: Array, radix: int, span: int, roots: Array) -> None:
    """Split each transform of length `span` into `radix` shorter ones."""
    hop, stride = span // radix, len(field) // span
    for first in range(0, len(field), span):
        for j in range(hop):
            i, turn = first + j, j * stride
            a, b = load(field, i), load(field, i + hop)
            if radix == 4:
                a, b, c, d = _dft4(a, b, load(field, i + 2 * hop), load(field, i + 3 * hop))
                store(field, i + 2 * hop, c * _root(roots, 2 * turn, -1))
                store(field, i + 3 * hop, d * _root(roots, 3 * turn, -1))
            elif radix == 3:
                a, b, c = _dft3(a, b, load(field, i + 2 * hop))
                store(field, i + 2 * hop, c * _root(roots, 2 * turn, -1))
            else:
                a, b = a + b, a - b
            store(field, i, a)
            store(field, i + hop, b * _root(roots, turn, -1))


@inline
def _inverse_pass(field: Array, radix: int, span: int, roots: Array) -> None:
    """Undo `_forward_pass`, times `radix`. An inverse DFT is the DFT of its inputs in reverse order."""
    hop, stride = span // radix, len(field) // span
    for first in range(0, len(field), span):
        for j in range(hop):
            i, turn = first + j, j * stride
            a, b = load(field, i), load(field, i + hop) * _root(roots, turn, 1)
            if radix == 4:
                c = load(field, i + 2 * hop) * _root(roots, 2 * turn, 1)
                d = load(field, i + 3 * hop) * _root(roots, 3 * turn, 1)
                a, b, c, d = _dft4(a, d, c, b)
                store(field, i + 2 * hop, c)
                store(field, i + 3 * hop, d)
            elif radix == 3:
                a, b, c = _dft3(a, load(field, i + 2 * hop) * _root(roots, 2 * turn, 1), b)
                store(field, i + 2 * hop, c)
            else:
                a, b = a + b, a - b
            store(field, i, a)
            store(field, i + hop, b)


@inline
def _innermost_passes(field: Array, response: Array) -> None:
    """The last forward pass, the product and the first inverse pass, without leaving the registers."""
    for i in range(0, len(field), 4):
        a, b, c, d = _dft4(load(field, i), load(field, i + 1), load(field, i + 2), load(field, i + 3))
        a, b = a * load(response, i), b * load(response, i + 1)
        c, d = c * load(response, i + 2), d * load(response, i + 3)
        a, b, c, d = _dft4(a, d, c, b)
        store(field, i, a)
        store(field, i + 1, b)
        store(field, i + 2, c)
        store(field, i + 3, d)


@bare_kernel
def filter_wavenumbers(field: Array, response: Array, plan: Stages) -> None:
    """field ← length · ifft(response · fft(field)), with the rows of `response` in `plan.order`."""
    span = len(field)
    for radix in plan.radices:
        _forward_pass(field, radix, span, plan.roots)
        span //= radix
    _innermost_passes(field, response)
    for radix in plan.radices[::-1]:
        span *= radix
        _inverse_pass(field, radix, span, plan.roots)
