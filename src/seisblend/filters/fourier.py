"""Windowed Fourier shrinkage as a denoiser, and the shapes that it works on."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, finite_array, peak, positive
from seisblend.errors import InputError
from seisblend.filters.shrinkage import Shrinker
from seisblend.labels import keeps_labels

_FREE_TRACES = 8  # half as many where there are several axes, since their costs multiply; worth up to 7 dB


def checked_window(
    window: Sequence[int], n_axes: int, name: str = "window", order: str = "time last"
) -> Shape:
    """`window` as a tuple, if it suits a gather of `n_axes` axes."""
    sizes = np.ravel(window)
    if len(sizes) != n_axes or sizes.dtype.kind not in "iu" or (sizes < 2).any() or (sizes % 2).any():
        raise InputError(f"{name} is {window!r}. Give {n_axes} even sizes, one for each axis, {order}.")
    return tuple(sizes.tolist())


def padded_shape(shape: Shape, window: Shape) -> Shape:
    """`shape` with free traces after each spatial axis. Windows wrap around, so these serve both edges."""
    hops = [n // 2 for n in window]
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
    padded = np.zeros(padded_shape(samples.shape, size), np.float32)
    padded[inside] = samples / scale
    filtered = np.empty_like(padded)
    Shrinker(padded.shape)(padded, size, positive(threshold, "threshold") / scale, (0,) * len(size), filtered)
    return filtered[inside].astype(samples.dtype) * scale
