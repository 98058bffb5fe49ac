"""The default method's filter: windowed Fourier shrinkage that allows for each shot's own gain and delay."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, finite_array, peak, positive
from seisblend.errors import InputError
from seisblend.filters.shrinkage import Shrinker
from seisblend.filters.steering import Steering
from seisblend.kernels.variation import refit_variation
from seisblend.labels import keeps_labels

_FREE_TRACES = 8  # half as many where there are several axes, since their costs multiply
_LOUD = 4e5  # squared thresholds: a stretch with more energy says little of its shot's gain and delay


def checked_window(window: Sequence[int], n_axes: int) -> Shape:
    """`window` as a tuple, if it suits a gather of `n_axes` axes."""
    sizes = np.ravel(window)
    if len(sizes) != n_axes or sizes.dtype.kind not in "iu" or (sizes < 2).any() or (sizes % 2).any():
        raise InputError(f"window is {window!r}. Give {n_axes} even sizes, one for each axis, time last.")
    return tuple(sizes.tolist())


def padded_shape(shape: Shape, windows: Sequence[Shape]) -> Shape:
    """`shape` with free traces after each spatial axis. Windows wrap around, so these serve both edges."""
    hops = [math.lcm(*(n // 2 for n in sizes)) for sizes in zip(*windows, strict=True)]
    free = _FREE_TRACES // min(len(shape) - 1, 2)
    least = [n + min(free, math.ceil(n / 4)) for n in shape[:-1]]
    return (*(math.ceil(n / hop) * hop for n, hop in zip(least, hops, strict=False)), shape[-1])


@keeps_labels
def fourier_filter(gather: ArrayLike, threshold: float, *, window: Sequence[int] | None = None) -> Array:
    r"""Denoise `gather` (traces..., samples) by shrinking the Fourier coefficients of overlapping windows.

    $$
    c \leftarrow c \cdot \max\left(1 - \tau^2 / |c|^2, 0\right)
    $$

    c is a Fourier coefficient of a window, and τ follows from `threshold`.

    Args:
        gather: (*traces, samples).
        threshold: In the gather's unit. Two to three times the noise's RMS removes white noise.
        window: An even size for each axis; powers of two are compiled. Default: 32 × 64, or 16 × 16 × 32.

    Returns:
        The filtered gather, with the shape and unit of `gather`.

    Raises:
        InputError: The gather has the wrong shape or a sample that is not finite, or a parameter is out of
            its range.
    """
    samples = finite_array(gather, "gather")
    default = (32, 64) if samples.ndim == 2 else (16,) * (samples.ndim - 1) + (32,)
    size, scale = checked_window(default if window is None else window, samples.ndim), peak(samples) or 1.0
    inside = tuple(slice(n) for n in samples.shape)
    padded = np.zeros(padded_shape(samples.shape, [size]), np.float32)
    padded[inside] = samples / scale
    filtered = np.empty_like(padded)
    Shrinker(padded.shape)(padded, size, positive(threshold, "threshold") / scale, (0,) * len(size), filtered)
    return filtered[inside].astype(samples.dtype) * scale


class FourierFilter:
    """Filters one padded float32 gather again and again, learning how each fired trace departs from it.

    A departure counts once it passes `caution` thresholds.
    """

    def __init__(
        self, shrinker: Shrinker, shape: Shape, fired: Array, steering: Steering, caution: float
    ) -> None:
        self._fired, self._caution = np.ascontiguousarray(fired).ravel(), caution
        self._variation = np.zeros((self._fired.size, 2), np.float32)
        self._shrink, self._steering = shrinker, replace(steering, variation=self._variation)
        self._filtered = np.empty(shape, np.float32)
        self._sums = np.zeros((self._fired.size, 2, 2), np.float32)

    def largest_coefficient(self, gather: Array, window: Shape, least: float) -> float:
        """The threshold above which nothing of `gather` would be kept; zero if that is below `least`."""
        centred = (0,) * len(window)
        return self._shrink(
            np.ascontiguousarray(gather), window, least, centred, self._filtered, self._steering
        )

    def __call__(self, gather: Array, window: Shape, threshold: float, shift: Shape, vary: bool) -> Array:
        """The filtered gather, valid until the next call. With `vary`, that call knows the shots better."""
        self._shrink(gather, window, threshold, shift, self._filtered, self._steering)
        if vary:
            traces = (array.reshape(self._fired.size, -1) for array in (gather, self._filtered))
            levels = self._caution * threshold, _LOUD * threshold**2
            self._shrink.crew.run(refit_variation, *traces, self._variation, self._fired, *levels, self._sums)
        return self._filtered
