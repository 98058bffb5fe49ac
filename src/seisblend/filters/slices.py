"""What the f-x filters share: from a gather to its frequency slices, in windows, and back."""

import math
from collections.abc import Callable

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

# Complex values that one task holds: enough to hide Python's overhead, and a small part of a large gather.
_TASK_SIZES = (2**14, 2**17)
_TASKS = 8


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

    return filter_slices(gather, window, patchwise, noise, seed)


def filter_slices(gather: Array, window: Window, filter: SliceFilter, noise: float, seed: int) -> Array:
    """Apply `filter` to the frequency slices of tapered time windows. Axes before the window's are a batch."""
    noise = 0.0 if noise == 0 else positive(noise, "noise")
    unit = peak(gather) or 1.0  # squares of the data must neither overflow nor vanish in float32
    traces, n_samples = gather.shape[-len(window) : -1], gather.shape[-1]
    length = window[-1] if window[-1] and window[-1] < n_samples else None
    flat = gather.reshape(-1, math.prod(traces), n_samples)
    windows = Windows(flat.shape, (None, None, length), shift=(0, 0, grid_shift(window, seed)[-1]))
    pieces = windows.forward(flat / unit)
    level = noise / unit * math.sqrt(n_samples if length is None else length / 2)
    task_size = int(np.clip(gather.size // _TASKS, *_TASK_SIZES))

    def filter_rows(slices: Array) -> None:
        slices[:] = filter(slices, level)

    def filter_pieces(group: Array) -> None:
        spectra = np.ascontiguousarray(fft.rfft(group).swapaxes(1, 2))
        parallel_map(filter_rows, _split(spectra.reshape(-1, *traces), 2 * task_size))
        group[:] = fft.irfft(spectra.swapaxes(1, 2), group.shape[-1])

    with limit_threads(None):
        parallel_map(filter_pieces, _split(pieces.reshape(-1, *pieces.shape[-2:]), 2 * task_size))
    merged = windows.merge(pieces)
    merged *= unit
    return merged.reshape(gather.shape)


def _split(array: Array, size: int) -> list[Array]:
    """Views along the first axis, of about `size` values each. The split never depends on the threads."""
    return np.array_split(array, min(math.ceil(array.size / size), len(array)))
