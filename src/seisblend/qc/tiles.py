"""A gather cut into short frames of time and tiles of neighbouring shots, on which its error is estimated."""

import itertools
import math
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, sparse

from seisblend.arrays import Array, Shape
from seisblend.kernels.overlap import overlapping_energy
from seisblend.operators.blending import Blending
from seisblend.operators.windows import sine_taper

# By the number of shot axes: the traces along each, and the power of their sine taper.
_TILES = {1: (32, 2.0), 2: (16, 1.5)}
_N_BANDS, _N_LEVELS = 4, 16
_FILLS = np.geomspace(0.4, 1e-3, 10, dtype=np.float32)  # thresholds, as shares of the largest power
_TRACES_AT_ONCE = 64


class Tiles:
    """Values on it are (cells, frames, ...), with one cell for each receiver and each of `blending.times`.

    Args:
        hop: Samples from one frame to the next; a multiple of 8.
        known: For each cell, whether there is a trace.

    Attributes:
        lengths: (1, frames): the samples in each frame.
        fullness: The share of each tile's cells that are known.
        combing: (cells, 1): takes the energy of a pseudo-deblended trace to that of a shot of unit strength.
    """

    def __init__(self, blending: Blending, hop: int, known: Array) -> None:
        self.hop, self.n_frames, self.known = hop, math.ceil(blending.n_samples / hop), known
        self._grid = grid = blending.grid_shape
        width, steepness = _TILES[len(grid)]
        self._size = tuple(min(width, n) for n in grid)
        taper = reduce(np.multiply.outer, [sine_taper(n) ** steepness for n in self._size]).ravel()
        self._taper = (taper / np.sqrt(np.mean(taper**2))).astype(np.float32)
        cells = _tile_cells(len(known), grid, self._size)
        self._cells = cells = cells[known[cells].any(axis=1)]
        self.fullness = known[cells].mean(axis=1, dtype=np.float32)
        weights, rows = self._taper**2 * known[cells], np.arange(len(cells) + 1) * len(taper)
        of_cell = np.bincount(cells.ravel(), weights.ravel(), len(known)).astype(np.float32)[cells]
        shape = len(cells), len(known)
        means, spreads = weights / weights.sum(axis=1, keepdims=True), weights / np.where(of_cell, of_cell, 1)
        self._mean = sparse.csr_array((means.ravel(), cells.ravel(), rows), shape)
        self._spread = sparse.csr_array((spreads.ravel(), cells.ravel(), rows), shape).T.tocsr()

        firings = blending.firings
        # Pauses are closed up, so that the record has no more frames than the shots.
        waits = np.minimum(np.diff(np.round(firings.position / hop).astype(np.int64)), self.n_frames)
        gaps = np.diff(firings.position, append=np.inf)
        waits[gaps[:-1] >= blending.n_samples] = self.n_frames
        # Each receiver's record follows the last one's, so that they do not overlap.
        self.n_receivers, onsets = len(known) // blending.times.size, np.cumsum([0, *waits])
        receivers = np.arange(self.n_receivers)[:, None]
        self._shots = (firings.shot + receivers * blending.times.size).ravel()
        self._onsets = (onsets + receivers * (onsets[-1] + self.n_frames)).ravel()
        self._gains = np.tile(firings.amplitude**2, self.n_receivers)
        self._waits = np.full(blending.times.size, np.nan)
        self._waits[firings.shot] = np.where(gaps < blending.n_samples, gaps, np.nan)
        self.lengths = self.energy(np.ones((1, blending.n_samples), np.float32))
        strength = np.bincount(self._shots, self._gains, len(known))
        self.combing = np.where(strength > 0, strength, 1).astype(np.float32)[:, None] ** -2

    def mean(self, values: Array) -> Array:
        """(cells, ...) -> (tiles, ...): the tapered mean over each tile's traces."""
        return (self._mean @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    def spread(self, values: Array) -> Array:
        """(tiles, ...) -> (cells, ...): interpolated between the tiles; zero where there is no trace."""
        return (self._spread @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    def smooth(self, values: Array) -> Array:
        """(cells, ...): the mean over the neighbouring shots."""
        return self.spread(self.mean(values))

    def by_cell(self, values: ArrayLike) -> Array:
        """(receivers,) -> (cells, 1)."""
        return np.repeat(np.asarray(values, np.float32), len(self.known) // self.n_receivers)[:, None]

    def beside(self, energy: Array) -> tuple[Array, Array]:
        """The middle two of the four nearest traces' `energy`, each at its largest within a frame."""
        peaks = energy.copy()
        np.maximum(peaks[:, 1:], energy[:, :-1], out=peaks[:, 1:])
        np.maximum(peaks[:, :-1], energy[:, 1:], out=peaks[:, :-1])
        cells = np.arange(len(energy)).reshape(-1, *self._grid)
        steps = [(1, 1), (2, 1)] if len(self._grid) == 2 else [(1, 1), (1, 2)]
        a, b, c, d = (
            peaks[cells.take(_mirrored(cells.shape[axis], way * step), axis).ravel()]
            for axis, step in steps
            for way in (1, -1)
        )
        low = np.maximum(np.minimum(a, b), np.minimum(c, d))
        high = np.minimum(np.maximum(a, b), np.maximum(c, d))
        return np.minimum(low, high), np.maximum(low, high)

    def overlapping(self, energy: Array) -> Array:
        """For each frame of each shot, the sum of `energy` over the other shots that are live with it."""
        flat = np.ascontiguousarray(energy, np.float32).reshape(len(energy), -1)
        others, bands = np.zeros_like(flat), flat.shape[1] // self.n_frames
        overlapping_energy(flat, self._shots, self._onsets * bands, self._gains, others)
        others *= self.combing
        return others.reshape(energy.shape)

    def energy(self, traces: Array) -> Array:
        """(cells, samples) -> (cells, frames)."""
        whole = traces.shape[1] // self.hop
        blocks, rest = (
            traces[:, : whole * self.hop].reshape(len(traces), whole, self.hop),
            traces[:, whole * self.hop :],
        )
        energy = np.empty((len(traces), self.n_frames), np.float32)
        energy[:, :whole] = np.einsum("ijk,ijk->ij", blocks, blocks)
        energy[:, whole:] = np.einsum("ij,ij->i", rest, rest)[:, None]
        return energy

    def levels(self, traces: Array) -> Array:
        """(tiles, frames, bands, levels): the energy of one trace at each wavenumber, weakest first.

        An event fills few wavenumbers, and whatever does not continue from shot to shot fills them all.
        """
        spectra, n_levels = self._spectra(traces), min(_N_LEVELS, len(self._taper))
        edges = np.linspace(0, len(self._taper), n_levels + 1).astype(int)
        pool = (np.repeat(np.eye(n_levels) / np.diff(edges), np.diff(edges), axis=0)).astype(np.float32)
        levels = np.empty((len(self._cells), self.n_frames, _N_BANDS, n_levels), np.float32)
        for level, cells in zip(levels, self._cells, strict=True):
            tile = spectra[cells]
            tile.view(np.float32)[...] *= self._taper[:, None]
            power = np.ascontiguousarray(np.abs(self._transform(tile, self.known[cells])).T)
            power *= power
            power.sort()
            np.einsum("fbwl->fbl", (power @ pool).reshape(self.n_frames, _N_BANDS, -1, n_levels), out=level)
        return levels

    def regularity(self, period: float) -> float:
        """How far crosstalk gathers at a few wavenumbers, as an event does: 1 for random firing times.

        The next shot arrives on each trace with the phase of the wait for it. This is the kurtosis of the
        wavenumber spectrum of that phase, around the dominant `period` in samples.
        """
        phases = np.exp(np.multiply.outer(self._waits / period, [1j * np.pi, 2j * np.pi, 3j * np.pi]))
        cells = self._cells[
            self._cells[:, 0] // len(phases) == self._cells[0, 0] // len(phases)
        ]  # one receiver's
        tiles = np.nan_to_num(phases).astype(np.complex64)[cells % len(phases)] * self._taper[:, None]
        axes = tuple(range(1, 1 + len(self._size)))
        power = np.abs(fft.fftn(tiles.reshape(len(tiles), *self._size, -1), axes=axes)) ** 2
        random = 2 * np.sum(power.mean(axis=axes) ** 2)
        return max(float(np.mean(power**2, axis=axes).sum() / (random or 1)), 1)

    def _transform(self, tile: Array, filled: Array) -> Array:
        """Over the shot axes. Missing traces are interpolated, or they would pass for crosstalk."""
        shape, axes = (*self._size, -1), range(len(self._size))
        tile[~filled] = 0
        spectrum = fft.fftn(tile.reshape(shape), axes=axes, norm="ortho", overwrite_x=bool(filled.all()))
        spectrum = spectrum.reshape(tile.shape)
        if not filled.all():
            top = (spectrum.real**2 + spectrum.imag**2).max(axis=0)
            for threshold in _FILLS:
                spectrum *= spectrum.real**2 + spectrum.imag**2 > threshold * top
                tile[~filled] = fft.ifftn(spectrum.reshape(shape), axes=axes, norm="ortho").reshape(
                    tile.shape
                )[~filled]
                spectrum = fft.fftn(tile.reshape(shape), axes=axes, norm="ortho").reshape(tile.shape)
        return spectrum

    def _spectra(self, traces: Array) -> Array:
        """(cells, frames × frequencies). Every other frequency of a frame is enough for its energy."""
        hop, (early, late) = self.hop, sine_taper(2 * self.hop).astype(np.float32).reshape(2, -1)
        # At these frequencies a frame's second half only has the other sign, so it is folded onto the first.
        phase = np.pi * np.outer(np.arange(hop), np.arange(1, hop, 2)) / hop
        basis = (np.exp(-1j * phase) * math.sqrt(2 / hop)).astype(np.complex64).view(np.float32)
        spectra = np.empty((len(traces), self.n_frames, hop), np.float32)
        padded = np.zeros((_TRACES_AT_ONCE, (self.n_frames + 1) * hop), np.float32)
        early, late = np.tile(early, self.n_frames), np.tile(late, self.n_frames)
        for first in range(0, len(traces), _TRACES_AT_ONCE):
            some = traces[first : first + _TRACES_AT_ONCE]
            rows = padded[: len(some)]
            rows[:, hop // 2 : hop // 2 + some.shape[1]] = some
            folded = rows[:, :-hop] * early
            folded -= rows[:, hop:] * late
            np.matmul(folded.reshape(-1, hop), basis, out=spectra[first : first + len(some)].reshape(-1, hop))
        return spectra.reshape(len(traces), -1).view(np.complex64)


def _mirrored(n: int, step: int) -> Array:
    """The index `step` after each of `n`, turned back at the ends."""
    return np.abs(n - 1 - np.abs(n - 1 - np.abs(np.arange(n) + step))).clip(0, n - 1)


def _tile_cells(n_cells: int, grid: Shape, size: Shape) -> Array:
    """(tiles, traces): tiles overlap by about half, and none spans two sources' gathers."""
    starts = [
        np.linspace(0, n - width, math.ceil(2 * (n - width) / width) + 1).round().astype(int)
        for n, width in zip(grid, size, strict=True)
    ]
    return np.array(
        [
            gather[
                tuple(slice(first, first + width) for first, width in zip(corner, size, strict=True))
            ].ravel()
            for gather in np.arange(n_cells).reshape(-1, *grid)
            for corner in itertools.product(*starts)
        ]
    )
