"""Gaussian smoothing of small float32 arrays, with zeros beyond their edges."""

import math
from collections.abc import Sequence

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.envelope import convolve_rows

_REACH = 2.5  # standard deviations


def blurred(values: Array, widths: Sequence[float]) -> Array:
    """`values` under a Gaussian with a standard deviation, in cells, for each axis; zero skips an axis."""
    result = np.ascontiguousarray(values, np.float32)
    for axis, width in enumerate(widths):
        if width and values.shape[axis] > 1:
            reach = math.ceil(_REACH * width)
            taps = np.exp(-0.5 * (np.arange(-reach, reach + 1, dtype=np.float32) / np.float32(width)) ** 2)
            result = convolved(result, taps / taps.sum(), axis)
    return result


def convolved(values: Array, taps: Array, axis: int) -> Array:
    """`values` under an odd number of centred `taps` along one axis, as float32."""
    rows = np.ascontiguousarray(values, np.float32).reshape(math.prod(values.shape[:axis]), -1)
    result = np.empty_like(rows)
    convolve_rows(rows, taps.astype(np.float32), math.prod(values.shape[axis + 1 :]), result)
    return result.reshape(values.shape)


def local_mean(values: Array, weights: Array, widths: Sequence[float]) -> Array:
    """The weighted mean of `values` around each cell; zero where no weight is in reach."""
    return blurred(values * weights, widths) / (blurred(weights, widths) + np.float32(1e-20))
