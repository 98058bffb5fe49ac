"""Whole records filtered by a few sweeps, which is far less work than filtering each shot by its own."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seisblend.arrays import Array


class SweepBank:
    """The map from one record for each sweep to the sum of their convolutions, by overlap-save.

    The former start a sweep's length early, and run on to the end of the last transform.

    Attributes:
        early: Samples by which they start before the sum.
        length: Samples in each of them.
    """

    def __init__(self, sweeps: Array, n_record: int) -> None:
        self.early, self._n_record = sweeps.shape[1] - 1, n_record
        self._size = 1 << min(5 * self.early, n_record + self.early).bit_length()
        self._hop = self._size - self.early
        self._n_blocks = -(-(n_record + self.early) // self._hop)
        self.length = self._n_blocks * self._hop + self.early
        spectra = fft.rfft(sweeps, self._size)[:, None]
        self._spectra = {np.dtype(kind): spectra.astype(kind) for kind in (np.complex64, np.complex128)}

    def convolve(self, parts: Array) -> Array:
        """From (sweeps, length) to (n_record,)."""
        spectra = self._blocks(parts)
        spectra *= self._spectra[spectra.dtype]
        for other in spectra[1:]:
            spectra[0] += other
        return fft.irfft(spectra[0], overwrite_x=True)[:, self.early :].ravel()[: self._n_record]

    def correlate(self, record: Array) -> Array:
        """The adjoint."""
        padded = np.zeros(self.length, record.dtype)
        padded[self.early :][: self._n_record] = record
        spectra = self._blocks(padded)
        blocks = fft.irfft(spectra * self._spectra[spectra.dtype].conj(), overwrite_x=True)
        parts = np.empty((len(blocks), self.length), record.dtype)
        parts[:, -self.early :] = 0
        for part, own in zip(parts, blocks, strict=True):
            part[: -self.early].reshape(-1, self._hop)[...] = own[:, : self._hop]
        return parts

    def _blocks(self, records: Array) -> Array:
        return fft.rfft(sliding_window_view(records, self._size, axis=-1)[..., :: self._hop, :])
