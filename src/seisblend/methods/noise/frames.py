"""The short-time Fourier transform of a record."""

import numpy as np
from scipy import fft

from seisblend.arrays import Array
from seisblend.operators.windows import sine_taper


class Frames:
    """Frame j is 2 · hop samples long, and centred on sample j · hop. Bands are octaves."""

    def __init__(self, n_record: int, hop: int) -> None:
        self.hop, self.count = hop, -(-n_record // hop) + 1
        self._inside = slice(hop, hop + n_record)
        self._taper = sine_taper(2 * hop).astype(np.float32)
        self._band = np.log2(np.arange(hop + 1).clip(1, hop - 1)).astype(np.int64)
        self._edges = np.flatnonzero(np.diff(self._band, prepend=-1))

    def spectra(self, series: Array, which: Array | slice = slice(None)) -> Array:
        """(frames, frequencies)"""
        return fft.rfft(self._cut(series)[which] * self._taper, overwrite_x=True)

    def powers(self, spectra: Array) -> Array:
        """(bands, frames). A frame's bands add up to about its mean square."""
        squares = np.square(spectra.view(np.float32))
        return np.add.reduceat(squares, 2 * self._edges, axis=1).T / np.float32(self.hop**2)

    def mean(self, series: Array) -> Array:
        """Under each frame's taper."""
        return np.einsum("ij,j->i", self._cut(series), self._taper**2 / self.hop)

    def series(self, spectra: Array, gains: Array, which: Array) -> Array:
        """The record that these frames make, with their bands scaled by `gains` (bands, frames)."""
        pieces = fft.irfft(spectra * gains[self._band].T) * self._taper
        halves = np.zeros((self.count + 1, self.hop), np.float32)
        halves[which] = pieces[:, : self.hop]
        halves[which + 1] += pieces[:, self.hop :]
        return halves.ravel()[self._inside]

    def at_samples(self, values: Array) -> Array:
        """For each sample, the value of the nearest frame."""
        return np.repeat(values, self.hop)[self.hop // 2 :][: self._inside.stop - self.hop]

    def _cut(self, series: Array) -> Array:
        padded = np.zeros((self.count + 1) * self.hop, np.float32)
        padded[self._inside] = series
        return np.lib.stride_tricks.sliding_window_view(padded, 2 * self.hop)[:: self.hop]
