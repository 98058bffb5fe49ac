"""f-x deconvolution: at each frequency, linear events can be predicted from their neighbouring traces."""

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, count
from seisblend.errors import InputError
from seisblend.filters.slices import Window, cut_patches, filter_slices, prepare
from seisblend.kernels.prediction import predict
from seisblend.labels import keeps_labels
from seisblend.operators.patches import Patches

_WHITENING = 1e-3  # keeps the fit stable where there are fewer events than taps


def default_window(axes: int, length: int) -> Window:
    """The window for a gather with so many trace axes."""
    return (*(4 * length,) * axes, 32)


def predictable_axes(shape: Shape, window: Window, length: int) -> list[int]:
    """The trace axes, counted within the window, that hold enough traces to predict each from one side."""
    traces = shape[-len(window) : -1]
    sizes = [min(size or n, n) for size, n in zip(window, traces, strict=False)]
    if max(sizes) < 2 * length:
        raise InputError(
            f"A prediction filter of length {length} needs {2 * length} traces in a row, but a window "
            f"of this gather holds {' × '.join(map(str, sizes))}. Give a shorter length or a wider window."
        )
    return [axis for axis, size in enumerate(sizes) if size >= 2 * length]


@keeps_labels
def fx_filter(
    gather: ArrayLike,
    length: int = 4,
    *,
    window: Window | None = None,
    noise: float = 0.0,
    seed: int = 0,
) -> Array:
    """Replace each trace by its prediction from `length` traces on either side, along each axis in turn.

    Args:
        gather: (..., *traces, samples).
        length: Taps of the filter: the most events that it can follow.
        window: Traces along each coherent axis, then samples; None takes an axis whole. Axes of `gather`
            before these hold separate gathers. Default: 4 × `length` traces along every axis.
        noise: Damps events that are weaker than white noise of this RMS, in the gather's unit.
        seed: Sets the position of the windows.

    Returns:
        The filtered gather, with the shape and unit of `gather`.

    Raises:
        InputError: The gather has the wrong shape or a sample that is not finite, or a parameter is out of
            its range.
    """
    length = count(length, "length")
    samples, window = prepare(gather, window, lambda axes: default_window(axes, length))
    lines = {
        axis + 1: cut_patches((samples.shape[axis - len(window)], 1), (window[axis], None), seed)
        for axis in predictable_axes(samples.shape, window, length)
    }

    def along_each_axis(slices: Array, level: float) -> Array:
        for axis, patches in lines.items():
            slices = _predict(slices.swapaxes(axis, -1), patches, length, level).swapaxes(axis, -1)
        return slices

    return filter_slices(samples, window, along_each_axis, noise, seed, growth=2)


def _predict(slices: Array, patches: Patches, length: int, level: float) -> Array:
    cut = patches.forward(slices)
    rows = cut.reshape(-1, *patches.size)
    predicted = np.zeros_like(rows)
    predict(rows, length, _WHITENING, level, predicted)
    return patches.merge(predicted.reshape(cut.shape))
