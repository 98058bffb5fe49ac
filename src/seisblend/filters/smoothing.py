"""Gaussian smoothing of small float32 arrays, with zeros beyond their edges."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.envelope import RUN, correlate_apart
from seisblend.parallel import parallel_runs, stretches

_REACH = 2.5  # standard deviations


def blurred(values: Array, widths: Sequence[float]) -> Array:
    """`values` under a Gaussian with a standard deviation, in cells, for each axis; zero skips an axis."""
    result = np.asarray(values, np.float32)
    for axis, width in enumerate(widths):
        if width and values.shape[axis] > 1:
            result = convolved(result, _bell(float(width)), axis)
    return result


@lru_cache(maxsize=64)
def _bell(width: float) -> Array:
    reach = math.ceil(_REACH * width)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1, dtype=np.float32) / np.float32(width)) ** 2)
    return taps / taps.sum()


def convolved(values: Array, taps: Array, axis: int) -> Array:
    """`values` under an odd number of centred `taps` along one axis, as float32."""
    outer, inner = math.prod(values.shape[:axis]), math.prod(values.shape[axis + 1 :])
    length, margin = values.shape[axis] * inner, len(taps) // 2 * inner
    # All rows in one flat array, with zeros between them.
    size = outer * (margin + length)
    runs, taps = np.empty((-(-size // RUN), RUN), np.float32), taps.astype(np.float32)
    flat = np.zeros(runs.size + 2 * margin, np.float32)
    flat[:size].reshape(outer, -1)[:, margin:] = values.reshape(outer, length)
    parallel_runs(
        lambda some: correlate_apart(flat[some.start * RUN :], taps, inner, runs[some].ravel()),
        stretches(len(runs), RUN),
    )
    return runs.ravel()[:size].reshape(outer, -1)[:, :length].reshape(values.shape)


def local_mean(values: Array, weights: Array, widths: Sequence[float]) -> Array:
    """The weighted mean of `values` around each cell; zero where no weight is in reach."""
    return blurred(values * weights, widths) / (blurred(weights, widths) + np.float32(1e-20))
