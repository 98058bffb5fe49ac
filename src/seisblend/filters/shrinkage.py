"""Garrote shrinkage of windowed Fourier coefficients: the plain version, and the compiled one."""

import math
from functools import lru_cache

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.kernels import fft
from seisblend.kernels.lanes import LANES, POINT
from seisblend.kernels.shrink import BACKWARD, FORWARD, SHRINK, TIME, Plan, shrink
from seisblend.operators.windows import Windows, steep_taper
from seisblend.parallel import parallel_map, thread_count

_LEAST_POWER = 1e-30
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
        plan, planes, scratch = _plan(self._shape, window)
        half = window[-1] // 2
        parts = max(1, min(thread_count(), half, planes // POINT // _POINTS_A_THREAD))
        self._reserve(planes + parts * scratch)
        offsets = np.zeros(TIME + 1, np.int64)
        offsets[-len(window) : -1] = [-s % (n // 2) for s, n in zip(shift[:-1], window[:-1], strict=True)]
        offsets[-1] = shift[-1] % half
        n_groups = math.ceil((self._shape[-1] + half + offsets[-1]) / (LANES * half))
        traces, filtered = gather.reshape(-1, self._shape[-1]), out.reshape(-1, self._shape[-1])
        # The tapers scale each direction by 1/√n, so coefficients are those of an orthonormal transform.
        common = (traces, filtered, self._work, plan, offsets, np.float32(max(threshold**2, _LEAST_POWER)))
        if parts == 1:
            return math.sqrt(shrink(*common, (0, n_groups), FORWARD | SHRINK | BACKWARD, (0, 1, planes)))

        def together(group: int, stage: int) -> float:
            shares = [(part, parts, planes + part * scratch) for part in range(parts)]
            return max(parallel_map(lambda share: shrink(*common, (group, group + 1), stage, share), shares))

        return math.sqrt(
            max(together(g, stage) for g in range(n_groups) for stage in (FORWARD, SHRINK, BACKWARD))
        )

    def _reserve(self, size: int) -> None:
        if len(self._work) < size:
            self._work = np.zeros(0, np.float32)  # let go of the old one first
            memory = np.empty(size + POINT, np.float32)
            self._work = memory[-memory.ctypes.data // memory.itemsize % POINT :]  # on a cache line


@lru_cache(maxsize=32)
def _compiled(window: Shape) -> bool:
    half = window[-1] // 2
    return len(window) <= TIME + 1 and half >= LANES and all(n in fft.SIZES for n in (*window[:-1], half))


@lru_cache(maxsize=32)
def _plan(shape: Shape, window: Shape) -> tuple[tuple[Array, ...], int, int]:
    """The kernel's tables, and the sizes of the planes and of one thread's scratch area."""
    unused, half = (1,) * (TIME + 1 - len(shape)), window[-1] // 2
    lengths, sizes = (*unused, *shape[:-1]), (*unused, *window[:-1])
    axes = np.zeros((TIME + 1, 5), np.int64)
    places = np.zeros((TIME + 1, max(lengths) + 2 * max(window)), np.int64)
    tapers = np.zeros((TIME + 1, max(window)), np.float32)
    scratch = 0
    for axis, (length, size) in enumerate(zip(lengths, sizes, strict=True)):
        stride = math.prod(lengths[axis + 1 :]) * POINT
        axes[axis] = length, size, stride, scratch, scratch + size * stride
        scratch += (size + length) * stride if size > 1 else 0
        places[axis] = np.arange(places.shape[1]) % length * stride
        tapers[axis, :size] = steep_taper(size) / math.sqrt(size)
    plane = (math.prod(lengths) | 1) * POINT  # an odd count keeps the planes on different cache sets
    axes[TIME] = shape[-1], half, plane, scratch, scratch + half * POINT
    scratch += (2 * half + LANES) * POINT
    places[TIME] = np.arange(places.shape[1]) * POINT
    tapers[TIME] = 1 / math.sqrt(half)
    twist = np.exp(-1j * np.pi * np.arange(half) / window[-1])
    early, late = steep_taper(window[-1]).reshape(2, half) * [twist, -1j * twist]
    folding = np.array([early.real, late.real, early.imag, late.imag], np.float32)
    gains = np.cumprod(tapers[:TIME].sum(axis=1)[::-1] ** 2)[::-1].astype(np.float32)
    return tuple(Plan(axes, places, tapers, folding, gains)), half * plane, scratch
