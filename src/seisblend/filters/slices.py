"""What the f-x filters share: from a gather to its frequency slices, in windows, and back."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from seisblend.arrays import Array, Shape, count, finite_array, peak, positive
from seisblend.errors import InputError
from seisblend.operators.patches import Patches
from seisblend.operators.sorting import MidpointOffset, Spread
from seisblend.operators.windows import Windows
from seisblend.parallel import limit_threads, parallel_map

Window = tuple[int | None, ...]
"""Traces along each coherent axis, then samples; None takes an axis whole."""

SliceFilter = Callable[[Array, float], Array]
"""`filter(slices, noise)` maps complex (n, *traces) to the same; `noise` is an RMS in the slices' unit."""

# Values that one task holds: enough to hide Python's overhead, and a small part of a large gather.
_TASK_SIZES = (2**15, 2**18)
_TASK_SHARE = 1 / 3


def check_window(window: Window, axes: int | None = None, *, even: bool = False) -> None:
    """Refuse a malformed window, or one that has not a size for each of `axes` axes."""
    if not isinstance(window, tuple | list) or len(window) < 2:
        raise InputError(
            f"window is {window!r}. Give traces along each axis, then samples, such as (20, 64)."
        )
    if axes is not None and len(window) != axes:
        raise InputError(f"window is {window}, but this gather needs {axes} sizes: traces first, time last.")
    for size in window:
        if size is not None:
            count(size, f"A size in window {window}", least=2)
    if even and any((size or 0) % 2 for size in window):
        raise InputError(f"window is {window}. Give even sizes, or None.")
    if (window[-1] or 0) % 2:
        raise InputError(f"window is {window}. Give an even number of samples, or None, as its last size.")


def prepare(
    gather: ArrayLike, window: Window | None, default: Callable[[int], Window], *, even: bool = False
) -> tuple[Array, Window]:
    """A filter's checked gather and window; `default(number of trace axes)` stands in for no window."""
    samples = finite_array(gather, "gather")
    if samples.ndim < 2 or samples.size == 0:
        raise InputError(f"gather has shape {samples.shape}. Give traces along one axis or more, time last.")
    window = default(samples.ndim - 1) if window is None else window
    check_window(window, even=even)
    if len(window) > samples.ndim:
        raise InputError(
            f"gather has shape {samples.shape}, and the window {window} needs {len(window)} axes, time last."
        )
    return samples, tuple(window)


def grid_shift(window: Window, seed: int) -> Shape:
    """Where the grid of windows starts. Moving it between iterations keeps its seams from building up."""
    draws = np.random.default_rng(count(seed, "seed", least=0)).integers([size or 1 for size in window])
    return tuple(draws.tolist()) if seed else (0,) * len(window)


def cut_patches(shape: Shape, window: Window, seed: int, spread: Spread | None = None) -> Patches:
    """The patches of `window` in a gather of `shape`; with `spread`, after sorting by offset and midpoint."""
    layout = None if spread is None else MidpointOffset(*shape[-3:], spread=spread).layout
    return Patches(shape[-len(window) : -1], window[:-1], shift=grid_shift(window, seed)[:-1], layout=layout)


def filter_patches(
    gather: Array, window: Window, patches: Patches, filter: SliceFilter, noise: float, seed: int
) -> Array:
    """Apply `filter` to every patch of every frequency slice."""

    def patchwise(slices: Array, level: float) -> Array:
        cut = patches.forward(slices)
        return patches.merge(filter(cut.reshape(-1, *patches.size), level).reshape(cut.shape))

    growth = math.prod(patches.data_shape) / math.prod(patches.model_shape)
    return filter_slices(gather, window, patchwise, noise, seed, growth=growth)


def filter_slices(
    gather: Array, window: Window, filter: SliceFilter, noise: float, seed: int, *, growth: float
) -> Array:
    """Apply `filter` to the frequency slices of tapered time windows. Axes before the window's are a batch.

    `growth` is how many values the filter holds for each that it is given.
    """
    noise = 0.0 if noise == 0 else positive(noise, "noise")
    unit = peak(gather) or 1.0  # squares of the data must neither overflow nor vanish in float32
    traces = gather.reshape(-1, gather.shape[-1])
    length = window[-1] if window[-1] and window[-1] < traces.shape[1] else None
    level = noise / unit * math.sqrt(traces.shape[1] if length is None else length / 2)
    task_size = float(np.clip(gather.size * _TASK_SHARE, *_TASK_SIZES))
    shift = (0, grid_shift(window, seed)[-1])

    @cache
    def windows(shape: Shape) -> Windows:
        return Windows(shape, (None, length), shift=shift)

    _, n_windows, _, size = windows(traces[:1].shape).data_shape
    spectra = np.empty((n_windows, size // 2 + 1, len(traces)), np.result_type(gather, np.complex64))
    slices = spectra.reshape(-1, *gather.shape[-len(window) : -1])
    filtered = np.empty_like(traces)

    def analyse(block: slice) -> None:
        pieces = windows(traces[block].shape).forward(traces[block] / unit)[0]
        spectra[..., block] = fft.rfft(pieces).swapaxes(1, 2)

    def denoise(block: slice) -> None:
        slices[block] = filter(slices[block], level)

    def synthesise(block: slice) -> None:
        pieces = fft.irfft(spectra[..., block].swapaxes(1, 2), size)
        filtered[block] = windows(traces[block].shape).merge(pieces[None]) * unit

    with limit_threads(None):
        parallel_map(analyse, _blocks(traces, task_size / 2))
        parallel_map(denoise, _blocks(slices, task_size / growth))
        parallel_map(synthesise, _blocks(traces, task_size / 2))
    return filtered.reshape(gather.shape)


def _blocks(array: Array, size: float) -> list[slice]:
    """Spans of the first axis, of about `size` values each. They never depend on the number of threads."""
    n_blocks = min(math.ceil(array.size / size), len(array))
    return [slice(len(array) * i // n_blocks, len(array) * (i + 1) // n_blocks) for i in range(n_blocks)]
