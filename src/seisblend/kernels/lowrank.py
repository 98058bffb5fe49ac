"""Rank reduction of many small matrices at once, none of which is ever built.

Entry (i, j) of a slice's matrix is `slice[index[i, j]]`, so one loop serves plain, Hankel and block Hankel
matrices. Work arrays are (n, 2 · LANES): the real, then the imaginary parts of LANES slices side by side,
so that the innermost loop runs over slices and vectorises.
"""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import inline, kernel

LANES = 64
_PLAIN, _CONJUGATE = np.float32(1), np.float32(-1)
_ZERO, _ONE, _HALF, _TINY = np.float32(0), np.float32(1), np.float32(0.5), np.float32(1e-30)


@inline
def _add_product(total: Array, i: int, a: Array, j: int, form: float, b: Array, k: int) -> None:
    """total[i] += a[j] b[k], with a[j] plain or conjugate by `form`."""
    for lane in range(LANES):
        real, imag = a[j, lane], form * a[j, LANES + lane]
        other_real, other_imag = b[k, lane], b[k, LANES + lane]
        total[i, lane] += real * other_real - imag * other_imag
        total[i, LANES + lane] += real * other_imag + imag * other_real


@kernel
def _multiply(data: Array, index: Array, form: float, vector: Array, product: Array) -> None:
    product[:] = 0
    for i in range(index.shape[0]):
        for j in range(index.shape[1]):
            _add_product(product, i, data, index[i, j], form, vector, j)


@kernel
def _normalise(vector: Array, least: float, norm: Array) -> None:
    """Scale to unit length and leave the old length in `norm`; a vector shorter than `least` becomes zero."""
    norm[:] = 0
    for i in range(len(vector)):
        for lane in range(LANES):
            norm[lane] += vector[i, lane] ** 2 + vector[i, LANES + lane] ** 2
    for lane in range(LANES):
        norm[lane] = np.sqrt(norm[lane])
        norm[LANES + lane] = _ONE / norm[lane] if norm[lane] > least else _ZERO
    _scale(vector, norm[LANES:])


@inline
def _scale(vector: Array, factor: Array) -> None:
    for i in range(len(vector)):
        for lane in range(LANES):
            vector[i, lane] *= factor[lane]
            vector[i, LANES + lane] *= factor[lane]


@kernel
def _orthogonalise(vector: Array, basis: Array, overlap: Array) -> None:
    for known in basis:
        overlap[:] = 0
        for i in range(len(vector)):
            _add_product(overlap, 0, known, i, _CONJUGATE, vector, i)
        for lane in range(2 * LANES):
            overlap[0, lane] = -overlap[0, lane]
        for i in range(len(vector)):
            _add_product(vector, i, known, i, _PLAIN, overlap, 0)


@kernel
def _reduce_lanes(data: Array, index: Array, probes: Array, steps: int, floor: Array, total: Array) -> None:
    """Find the eigenimages one by one, and stop when no lane has any left above its floor."""
    transposed = np.ascontiguousarray(index.T)
    basis = np.empty((len(probes), len(index), 2 * LANES), data.dtype)
    right = np.empty((len(transposed), 2 * LANES), data.dtype)
    overlap, norm = np.empty((1, 2 * LANES), data.dtype), np.empty(2 * LANES, data.dtype)
    for found in range(len(probes)):
        left = basis[found]
        for j in range(len(right)):
            right[j, :LANES], right[j, LANES:] = probes[found, j].real, probes[found, j].imag
        for step in range(steps + 1):
            _multiply(data, index, _PLAIN, right, left)
            _orthogonalise(left, basis[:found], overlap)
            _normalise(left, _TINY, norm)
            if step == steps:  # once the rank is spent only rounding is left, which a second pass exposes
                _orthogonalise(left, basis[:found], overlap)
                _normalise(left, _HALF, norm)
            _multiply(data, transposed, _CONJUGATE, left, right)
            _normalise(right, _TINY, norm)
        kept = 0
        for lane in range(LANES):
            value, strong = norm[lane], norm[lane] > floor[lane]
            norm[lane] = value - floor[lane] ** 2 / value if strong else _ZERO
            kept += strong
        if not kept:
            return
        _scale(right, norm)
        for i in range(len(left)):
            for j in range(len(right)):
                _add_product(total, index[i, j], right, j, _CONJUGATE, left, i)


@kernel
def sum_eigenimages(
    slices: Array, chosen: Array, index: Array, probes: Array, steps: int, floors: Array, sums: Array
) -> None:
    """For each chosen slice, sums[index[i, j]] = Σ of the entries (i, j) of its low-rank matrix.

    Each row of `probes` starts one eigenimage, refined by `steps` power steps. Its singular value s
    becomes max(s − floor² / s, 0).
    """
    data = np.empty((slices.shape[1], 2 * LANES), floors.dtype)
    total, floor = np.empty_like(data), np.empty(LANES, floors.dtype)
    for first in range(0, len(chosen), LANES):
        group = chosen[first : first + LANES]
        data[:], total[:], floor[:] = 0, 0, 0
        for lane, row in enumerate(group):
            floor[lane] = floors[row]
            for i in range(len(data)):
                data[i, lane], data[i, LANES + lane] = slices[row, i].real, slices[row, i].imag
        _reduce_lanes(data, index, probes, steps, floor, total)
        for lane, row in enumerate(group):
            for i in range(len(data)):
                sums[row, i] = complex(total[i, lane], total[i, LANES + lane])
