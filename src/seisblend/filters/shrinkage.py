"""Garrote shrinkage of windowed Fourier coefficients: the plain version, and the compiled one."""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.kernels import fft
from seisblend.kernels.lanes import LANES, POINT
from seisblend.kernels.shrink import BACKWARD, FORWARD, SHRINK, TIME, Plan, shrink
from seisblend.operators.windows import Windows, steep_taper
from seisblend.parallel import parallel_map, thread_count

_LEAST_POWER = 1e-30
_ALL_STAGES = FORWARD | SHRINK | BACKWARD
_STRIP_WINDOWS = 8  # a strip is about this many windows long
_POINTS_A_THREAD = 8_000  # with less work in a stage, waking a thread costs more than it saves


def garrote(spectrum: Array, threshold: float) -> Array:
    """Zero the coefficients below `threshold`; leave large ones almost as they are."""
    floor = max(threshold**2, _LEAST_POWER)
    return spectrum * (1 - floor / np.maximum(spectrum.real**2 + spectrum.imag**2, floor))


def shrink_plainly(gather: Array, window: Shape, threshold: float, shift: Shape) -> tuple[Array, float]:
    """The filtered gather and its largest coefficient, in NumPy, for windows of any even size.

    The spatial axes wrap around, and their lengths are multiples of half a window.
    """
    from scipy.fft import fftn, ifftn

    hops, spatial, axes = [n // 2 for n in window], tuple(range(len(window) - 1)), range(-len(window), 0)
    rolls = [shift[axis] % hops[axis] for axis in spatial]
    wrapped = np.pad(np.roll(gather, rolls, spatial), [*((0, hop) for hop in hops[:-1]), (0, 0)], mode="wrap")
    windows = Windows(wrapped.shape, window, shift=(0,) * len(spatial) + (shift[-1],), profile=steep_taper)
    tiles, whole = windows.forward(wrapped), (slice(1, -1),) * len(spatial)
    early, late = np.split(tiles[whole], 2, axis=-1)
    twist = np.exp(-1j * np.pi * np.arange(hops[-1]) / window[-1]).astype(
        np.result_type(gather, np.complex64)
    )
    spectra = fftn((early - 1j * late) * twist, axes=axes, norm="ortho")
    folded = ifftn(garrote(spectra, threshold), axes=axes, norm="ortho") * twist.conj()
    tiles[...] = 0
    early[...], late[...] = folded.real, -folded.imag
    merged = windows.merge(tiles)
    for axis in spatial:
        merged, overhang = np.split(merged, [gather.shape[axis]], axis)
        np.split(merged, [hops[axis]], axis)[0] += overhang
    return np.roll(merged, np.negative(rolls), spatial), float(np.abs(spectra).max())


class Shrinker:
    """`shrink_plainly` on the compiled path, for gathers of one shape. It keeps its memory between calls."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._work = np.zeros(0, np.float32)

    def __call__(self, gather: Array, window: Shape, threshold: float, shift: Shape, out: Array) -> float:
        """Filter `gather` into `out`, both contiguous float32; return the largest coefficient kept."""
        if not _compiled(window):
            out[...], top = shrink_plainly(gather, window, threshold, shift)
            return top
        n_samples, half = self._shape[-1], window[-1] // 2
        offsets = [-s % (n // 2) for s, n in zip(shift[:-1], window, strict=False)] + [shift[-1] % half]
        run = _Run(
            gather.reshape(-1, n_samples),
            out.reshape(-1, n_samples),
            np.array([0] * (TIME + 1 - len(window)) + offsets),
            np.float32(max(threshold**2, _LEAST_POWER)),
            math.ceil((n_samples + half + offsets[-1]) / (LANES * half)),
        )
        filter = self._in_strips if self._shape[0] >= _STRIP_WINDOWS * window[0] * 3 // 2 else self._whole
        return math.sqrt(filter(run, window))

    def _whole(self, run: "_Run", window: Shape) -> float:
        """Threads, if the gather is worth them, share each stage."""
        tables, planes, scratch = _plan(self._shape, window, True)
        parts = max(1, min(thread_count(), window[-1] // 2, planes // POINT // _POINTS_A_THREAD))
        common = (
            run.traces,
            run.filtered,
            self._reserve(planes + parts * scratch),
            tables,
            run.shift,
            run.floor,
            (0, 0),
        )
        if parts == 1:
            return shrink(*common, (0, run.n_groups), _ALL_STAGES, (0, 1, planes))
        shares = [(part, parts, planes + part * scratch) for part in range(parts)]

        def together(group: int, stage: int) -> float:
            return max(parallel_map(lambda share: shrink(*common, (group, group + 1), stage, share), shares))

        return max(together(g, stage) for g in range(run.n_groups) for stage in (FORWARD, SHRINK, BACKWARD))

    def _in_strips(self, run: "_Run", window: Shape) -> float:
        """A long gather goes in strips along its first axis, which stay in cache. Threads share them."""
        hop, row = window[0] // 2, math.prod(self._shape[1:-1])
        hops, shift = self._shape[0] // hop, run.shift.copy()
        n_strips, offset = round(hops / (2 * _STRIP_WINDOWS)), int(shift[-len(window)])
        shift[-len(window)] = 0
        edges = [hops * k // n_strips * hop for k in range(n_strips + 1)]
        strips = [
            ((first + offset - hop) * row, *_plan((last - first + 2 * hop, *self._shape[1:]), window, False))
            for first, last in itertools.pairwise(edges)
        ]
        parts, size = min(thread_count(), n_strips), max(planes + scratch for *_, planes, scratch in strips)
        work = self._reserve(parts * size)

        def filter_strips(part: int) -> float:
            arrays, whole = (run.traces, run.filtered, work[part * size :]), ((0, run.n_groups), _ALL_STAGES)
            return max(
                shrink(*arrays, tables, shift, run.floor, (origin, hop * row), *whole, (0, 1, planes))
                for origin, tables, planes, _ in strips[part::parts]
            )

        return max(parallel_map(filter_strips, range(parts)))

    def _reserve(self, size: int) -> Array:
        if len(self._work) < size:
            self._work = np.zeros(0, np.float32)  # let go of the old one first
            memory = np.zeros(size + POINT, np.float32)
            self._work = memory[-memory.ctypes.data // memory.itemsize % POINT :]  # on a cache line
        return self._work


class _Run(NamedTuple):
    traces: Array
    filtered: Array
    shift: Array
    floor: np.float32  # the squared threshold
    n_groups: int


@lru_cache(maxsize=32)
def _compiled(window: Shape) -> bool:
    half = window[-1] // 2
    return len(window) <= TIME + 1 and half >= LANES and all(n in fft.SIZES for n in (*window[:-1], half))


@lru_cache(maxsize=32)
def _plan(shape: Shape, window: Shape, wraps: bool) -> tuple[tuple[Array, ...], int, int]:
    """The kernel's tables, and the sizes of the planes and of one thread's scratch area.

    Unless it `wraps`, no window joins the two ends of the first axis.
    """
    unused, half = (1,) * (TIME + 1 - len(shape)), window[-1] // 2
    lengths, sizes = (*unused, *shape[:-1]), (*unused, *window[:-1])
    axes = np.zeros((TIME + 1, 7), np.int64)
    places = np.zeros((TIME + 1, max(lengths) + 2 * max(window)), np.int64)
    tapers = np.zeros((TIME + 1, max(window)), np.float32)
    scratch, width, cells = 0, POINT, np.zeros(1, np.int64)
    for axis in reversed(range(TIME)):
        length, size, stride = lengths[axis], sizes[axis], _odd(width)
        windows = 2 * length // size - (axis == len(unused) and not wraps)
        axes[axis] = length, size, stride, width, windows, scratch, scratch + size * stride
        scratch += (size + length) * stride if size > 1 else 0
        places[axis] = np.arange(places.shape[1]) % length * stride
        # Each direction is scaled by 1/√n, so coefficients are those of an orthonormal transform.
        tapers[axis, :size] = steep_taper(size) / math.sqrt(size)
        cells, width = np.add.outer(places[axis, :length], cells).ravel(), length * stride
    axes[TIME] = shape[-1], half, _odd(width), width, 0, scratch, scratch + half * POINT
    scratch += (2 * half + LANES) * POINT
    places[TIME] = np.arange(places.shape[1]) * POINT
    tapers[TIME] = 1 / math.sqrt(half)
    twist = np.exp(-1j * np.pi * np.arange(half) / window[-1])
    early, late = steep_taper(window[-1]).reshape(2, half) * [twist, -1j * twist]
    folding = np.array([early.real, late.real, early.imag, late.imag], np.float32)
    gains = np.cumprod(tapers[:TIME].sum(axis=1)[::-1] ** 2)[::-1].astype(np.float32)
    return tuple(Plan(axes, cells, places, tapers, folding, gains)), half * _odd(width), scratch


def _odd(width: int) -> int:
    """A stride of an odd number of cache lines, so that the points of a transform do not evict each other."""
    return (width // POINT | 1) * POINT
