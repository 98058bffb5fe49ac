"""Garrote shrinkage of windowed Fourier coefficients: the plain version, and the compiled one."""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.filters.steering import Steering
from seisblend.kernels import fft
from seisblend.kernels.lanes import LANES, POINT
from seisblend.kernels.shrink import ANALYSE, SCRATCH, SIZE, STRIDE, TIME, Tables, shrink
from seisblend.operators.windows import steep_taper
from seisblend.parallel import parallel_map, thread_count

_LEAST_POWER = 1e-30
_HOPS_A_STRIP = 16  # half windows, to stay in cache; each strip reads two more
_SAMPLES_A_THREAD = 100_000  # with fewer, sharing costs more than it saves


def garrote(spectrum: Array, threshold: float) -> Array:
    """Zero the coefficients below `threshold`; leave large ones almost as they are."""
    floor = max(threshold**2, _LEAST_POWER)
    return spectrum * (1 - floor / np.maximum(spectrum.real**2 + spectrum.imag**2, floor))


def shrink_plainly(
    gather: Array, window: Shape, threshold: float, shift: Shape, steering: Steering | None = None
) -> tuple[Array, float]:
    """The filtered gather and its largest coefficient, in NumPy, for windows of any even size.

    The spatial axes wrap around, and their lengths are multiples of half a window.
    """
    from scipy.fft import fftn, ifftn

    half, steering = window[-1] // 2, steering or Steering(gather.shape[-1])
    (*grid, n_samples), window, shift = map(steering.turned, (gather.shape, window, shift))
    order, lead = steering.order(math.prod(grid)), half + shift[-1] % half
    traces = np.pad(gather.reshape(-1, n_samples)[order], [(0, 0), (lead, -(lead + n_samples) % half + half)])
    early, late = np.split(_cut(traces, 1, window[-1], 0), 2, axis=-1)
    twist = np.exp(-1j * np.pi * np.arange(half) / window[-1]).astype(np.result_type(gather, np.complex64))
    factors = steering.factors(half, order, early.shape[1]).astype(twist.dtype)
    spectra = (fftn((early - 1j * late) * twist, axes=[-1], norm="ortho") * factors).reshape(*grid, -1, half)
    spatial = range(-len(grid), 0)
    for axis in range(len(grid)):
        spectra = _cut(spectra, axis, window[axis], shift[axis])
        if axis == len(grid) - 2 and steering.stagger is not None:
            spectra = _moved(spectra, axis, steering.stagger, shift[axis])
    spectra = fftn(spectra, axes=spatial, norm="ortho")
    largest = float(np.abs(spectra).max())
    spectra = ifftn(garrote(spectra, threshold), axes=spatial, norm="ortho")
    for axis in reversed(range(len(grid))):
        if axis == len(grid) - 2 and steering.stagger is not None:
            spectra = _moved(spectra, axis, -steering.stagger, shift[axis])
        spectra = _join(spectra, axis, shift[axis])
    folded = ifftn(spectra.reshape(early.shape) / factors, axes=[-1], norm="ortho") * twist.conj()
    filtered = np.empty((len(order), n_samples), gather.dtype)
    filtered[order] = _join(np.concatenate([folded.real, -folded.imag], -1), 1, 0)[:, lead:][:, :n_samples]
    return filtered.reshape(gather.shape), largest


def _cut(values: Array, axis: int, size: int, shift: int) -> Array:
    """Tapered windows that overlap by half and wrap around. `axis` counts them; their points come last."""
    length, hop = values.shape[axis], size // 2
    places = (np.arange(0, length, hop)[:, None] + np.arange(size) - shift % hop) % length
    return np.moveaxis(values.take(places, axis), axis + 1, -1) * steep_taper(size).astype(values.real.dtype)


def _moved(windows: Array, axis: int, cells: Array, shift: int) -> Array:
    """Windows just cut along `axis`, with each line delayed by the value of `cells` at its middle."""
    hop = windows.shape[-1] // 2
    middles = cells.take(np.arange(hop, len(cells) + hop, hop) - shift % hop, axis=0, mode="wrap")
    middles = middles.reshape(*middles.shape, *(1,) * (windows.ndim - axis - 2))
    ramp = np.exp(-2j * np.pi * np.fft.fftfreq(2 * hop) * middles)
    return np.fft.ifft(np.fft.fft(windows) * ramp).astype(windows.dtype)


def _join(windows: Array, axis: int, shift: int) -> Array:
    """The inverse of `_cut`."""
    size = windows.shape[-1]
    early, late = np.split(windows * steep_taper(size).astype(windows.real.dtype), 2, axis=-1)
    halves = np.moveaxis(early + np.roll(late, 1, axis), -1, axis + 1)
    joined = halves.reshape(*halves.shape[:axis], -1, *halves.shape[axis + 2 :])
    return np.roll(joined, -(shift % (size // 2)), axis)


class Shrinker:
    """`shrink_plainly` on the compiled path, for gathers of one shape. It keeps its memory between calls."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._work: dict[int, Array] = {}  # for each thread
        self.threads = max(min(math.prod(shape) // _SAMPLES_A_THREAD, thread_count()), 1)

    def __call__(
        self,
        gather: Array,
        window: Shape,
        threshold: float,
        shift: Shape,
        out: Array,
        steering: Steering | None = None,
    ) -> float:
        """Filter `gather` into `out`, both contiguous float32; return the largest coefficient kept."""
        if not _compiled(window):
            out[...], top = shrink_plainly(gather, window, threshold, shift, steering)
            return top if top > threshold else 0.0
        steering = steering or Steering(self._shape[-1])
        shape, window, shift = map(steering.turned, (self._shape, window, shift))
        traces, filtered = gather.reshape(-1, self._shape[-1]), out.reshape(-1, self._shape[-1])
        half, order = window[-1] // 2, steering.order(len(traces))
        offsets = [*(-s % (n // 2) for s, n in zip(shift, window[:-1], strict=False)), shift[-1] % half]
        # The strips move with the first axis's windows, so that they stay on its grid.
        moved, offsets[0], lead = offsets[0] * len(traces) // shape[0], 0, half + offsets[-1]
        inner = np.array([0] * (TIME + 1 - len(window)) + offsets)
        steered = steering.table(half), steering.own(half, len(traces)), steering.turns(window)
        arrays, floor = (traces, filtered, order, *steered), np.float32(max(threshold**2, _LEAST_POWER))
        shares, size = _shares(shape, window, -(-(lead + shape[-1]) // (LANES * half)), self.threads)

        def run(thread: int) -> list[tuple[_Piece, Array, float]]:
            work, done = self._reserve(thread, size), []
            for piece in shares[thread]:
                tables, origin, *extent = piece
                tails = np.zeros((len(tables[1]), half), np.float32)
                top = shrink(*arrays, work, tables, inner, floor, origin + moved, *extent, tails)
                done.append(
                    (piece, tails if piece.last * LANES * half - lead < shape[-1] else tails[:0], top)
                )
            return done

        done = list(itertools.chain(*parallel_map(run, range(len(shares)))))
        for piece, tails, _ in done:
            if len(tails):  # another thread went on from here
                own, end = (
                    np.arange(piece.margin, len(tails) - piece.margin),
                    piece.last * LANES * half - lead,
                )
                rows = order[(piece.origin + moved + own) % len(traces)]
                filtered[rows, end : end + half] += tails[own, : shape[-1] - end]
        top = max(top for _, _, top in done)
        return math.sqrt(top)

    def _reserve(self, thread: int, size: int) -> Array:
        if len(self._work.get(thread, ())) < size:
            self._work.pop(thread, None)  # let go of the old one first
            memory = np.zeros(size + POINT, np.float32)
            self._work[thread] = memory[-memory.ctypes.data // memory.itemsize % POINT :]  # on a cache line
        return self._work[thread]


@lru_cache(maxsize=32)
def _compiled(window: Shape) -> bool:
    half = window[-1] // 2
    return len(window) <= TIME + 1 and half >= LANES and all(n in fft.SIZES for n in (*window[:-1], half))


class _Piece(NamedTuple):
    """Some of the kernel's groups of time windows, on a strip of traces."""

    tables: tuple[Array, ...]
    origin: int
    margin: int
    first: int
    last: int


@lru_cache(maxsize=64)
def _shares(shape: Shape, window: Shape, groups: int, threads: int) -> tuple[list[list[_Piece]], int]:
    """Each thread's pieces, and the work space that it needs. The cuts have no effect on the result.

    The gather is cut into strips along its first axis. Each thread takes successive groups of successive
    strips, and shares no memory with the others, as that is slow between distant cores.
    """
    hop, row = window[0] // 2, math.prod(shape[1:-1])
    hops = shape[0] // hop
    n_strips = max(1, round(hops / _HOPS_A_STRIP))
    if threads > 1:
        # More strips share out more evenly and in less memory, but each has one window more.
        most = max(n_strips, hops // 4)
        choices = range(min(max(n_strips, -(-4 * threads // groups)), most), most + 1)
        n_strips = min(choices, key=lambda n: -(-n * groups // threads) * (hops / n + (n > 1)))
    units, margin = n_strips * groups, hop if n_strips > 1 else 0
    threads = min(threads, max(units // 2, 2), units)  # so that their planes are no more than half the gather
    shares: list[list[_Piece]] = [[] for _ in range(threads)]
    size = 0
    for k in range(n_strips):
        start, end = (hops * edge // n_strips * hop for edge in (k, k + 1))
        plan = _plan((end - start + 2 * margin, *shape[1:]), window, wraps=not margin)
        time = plan.axes[TIME].tolist()
        size = max(size, time[SIZE] * time[STRIDE] + time[SCRATCH])
        owners = (k * groups + np.arange(groups)) * threads // units
        for thread in np.unique(owners).tolist():
            first, last = np.searchsorted(owners, [thread, thread + 1]).tolist()
            shares[thread].append(_Piece(tuple(plan), (start - margin) * row, margin * row, first, last))
    return shares, size


@lru_cache(maxsize=32)
def _plan(shape: Shape, window: Shape, wraps: bool) -> Tables:
    """The kernel's tables. Unless it `wraps`, no window joins the two ends of the first axis."""
    unused, half = (1,) * (TIME + 1 - len(shape)), window[-1] // 2
    lengths, sizes = (*unused, *shape[:-1]), (*unused, *window[:-1])
    axes = np.zeros((TIME + 1, SCRATCH + 1), np.int64)
    places = np.zeros((TIME + 1, max(lengths) + 2 * max(window)), np.int64)
    tapers = np.zeros((TIME + 1, max(window)), np.float32)
    scratch, width, cells = 0, POINT, np.zeros(1, np.int64)
    for axis in reversed(range(TIME)):
        length, size, stride = lengths[axis], sizes[axis], _odd(width)
        windows = 2 * length // size - (axis == len(unused) and not wraps)
        axes[axis, :ANALYSE] = length, size, stride, width, windows, scratch, scratch + size * stride
        axes[axis, ANALYSE:SCRATCH] = fft.codelets(size) if size > 1 else 0
        scratch += (size + length) * stride if size > 1 else 0
        places[axis] = np.arange(places.shape[1]) % length * stride
        # Each direction is scaled by 1/√n, so coefficients are those of an orthonormal transform.
        tapers[axis, :size] = steep_taper(size) / math.sqrt(size)
        cells, width = np.add.outer(places[axis, :length], cells).ravel(), length * stride
    axes[TIME, :ANALYSE] = shape[-1], half, _odd(width), width, 0, scratch, scratch + half * POINT
    axes[TIME, ANALYSE:] = *fft.codelets(half), scratch + (2 * half + LANES) * POINT
    places[TIME] = np.arange(places.shape[1]) * POINT
    tapers[TIME] = 1 / math.sqrt(half)
    twist = np.exp(-1j * np.pi * np.arange(half) / window[-1])
    early, late = steep_taper(window[-1]).reshape(2, half) * [twist, -1j * twist]
    folding = np.array([early.real, late.real, early.imag, late.imag], np.float32)
    gains = np.cumprod([1, *tapers[:TIME].sum(axis=1)[::-1] ** 2], dtype=np.float32)[::-1].copy()
    return Tables(axes, cells, places, tapers, folding, gains)


def _odd(width: int) -> int:
    """A stride of an odd number of cache lines, so that the points of a transform do not evict each other."""
    return (width // POINT | 1) * POINT
