"""f-k thresholding: a linear event is one strong wavenumber at each frequency."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from seisblend.arrays import Array
from seisblend.filters.slices import Window, filter_slices, grid_shift, prepare
from seisblend.labels import keeps_labels
from seisblend.operators.windows import Windows


def default_window(axes: int) -> Window:
    """The window for a gather with so many trace axes."""
    return {1: (32, 32), 2: (16, 16, 32)}.get(axes, (*(8,) * axes, 32))


@keeps_labels
def fk_filter(gather: ArrayLike, noise: float, *, window: Window | None = None, seed: int = 0) -> Array:
    """Zero the weak Fourier coefficients of each tapered window, and leave the others as they are.

    Args:
        gather: (..., *traces, samples).
        noise: An RMS in the gather's unit. The threshold is 3 times the RMS coefficient of such white noise.
        window: Traces along each coherent axis, then samples; even, or None to take an axis whole. Axes of
            `gather` before these hold separate gathers. Default: all axes are coherent.
        seed: Sets the position of the windows.

    Returns:
        The filtered gather, with the shape and unit of `gather`.

    Raises:
        InputError: The gather has the wrong shape or a sample that is not finite, or a parameter is out of
            its range.
    """
    samples, window = prepare(gather, window, default_window, even=True)
    traces = samples.shape[-len(window) : -1]
    size = tuple(n if n and 2 * length > n else None for n, length in zip(window, traces, strict=False))
    gain = math.prod(n / 2 if n else length for n, length in zip(size, traces, strict=True))
    axes, shift = tuple(range(-len(size), 0)), grid_shift(window, seed)[:-1]

    def threshold(slices: Array, level: float) -> Array:
        windows = Windows(slices.shape, (None, *size), shift=(0, *shift))
        spectra = fft.fftn(windows.forward(slices), axes=axes, overwrite_x=True)
        spectra *= np.abs(spectra) > 3 * level * math.sqrt(gain)
        return windows.merge(fft.ifftn(spectra, axes=axes, overwrite_x=True))

    return filter_slices(samples, window, threshold, noise, seed, growth=2 ** (len(size) + 1))
