"""Recorded sweeps and ground forces, less their sensor's noise.

The earth never felt that noise. Taken for a part of the force, it lays a copy of each shot's loudest arrivals
over twice the length of the sweep: at −57 dB that is enough to bury the late reflections. But forces differ
from one another in few ways, and each is a few chirps, while the noise is neither.
"""

from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.operators.harmonics.shapes import analytic

_MOST_WAVEFORMS, _MOST_ROWS = 48, 1024
_MANY = 32  # forces
_NEGLIGIBLE = 1e-5  # of the pilot's RMS
_STANDS_OUT = 5.0  # times the noise's power, in the mean of three frames
_MOST_DELAY = 8  # samples by which a force may lag or lead its pilot


class Departures(NamedTuple):
    """Rows that are `weights @ waveforms`, and the RMS of the noise that was left out of them."""

    weights: Array
    waveforms: Array
    noise: float

    def plus(self, common: Array) -> "Departures":
        """With `common` added to every row."""
        if not common.any():
            return self
        weights = np.pad(self.weights, ((0, 0), (0, 1)), constant_values=1)
        return Departures(weights, np.vstack([self.waveforms, common]), self.noise)


def without_noise(rows: Array, pilot: Array) -> Departures:
    """The few waveforms by which forces depart from `pilot`, given each one less the pilot."""
    if not len(rows):
        return Departures(np.zeros((0, 0)), rows, 0.0)
    examined = rows
    if len(rows) > _MOST_ROWS:  # the largest must be among them, as a bad vibrator may be
        by_size = np.argsort(np.einsum("ij,ij->i", rows, rows))
        examined = rows[np.union1d(by_size[:: 2 * len(rows) // _MOST_ROWS + 1], by_size[-_MOST_ROWS // 2 :])]
    examined = examined.astype(np.float64)
    powers, mixtures = np.linalg.eigh(examined @ examined.T)
    noise = _noise_between_chirps(rows[:: len(rows) // 16 + 1], 0.6 if len(rows) >= _MANY else 0.25)
    if len(rows) >= _MANY:  # then most singular values are the noise's, and this is nearly their median
        few, many = sorted(examined.shape)
        noise = min(noise, np.sqrt(max(np.median(powers[-few:]), 0) / (many - few / 3)))
    noise = max(noise, _NEGLIGIBLE * float(pilot.std()))
    # No singular value of an m × n matrix of noise lies much above σ(√m + √n).
    above = np.flatnonzero(powers > (1.1 * noise * np.sqrt(examined.shape).sum()) ** 2)[-_MOST_WAVEFORMS:]
    waveforms = mixtures[:, above].T @ examined
    weights = rows @ (waveforms.T / powers[above]).astype(rows.dtype)
    return Departures(weights, chirps(waveforms, noise), noise)


def chirps(rows: Array, noise: float) -> Array:
    """`rows`, less the times and frequencies at which they do not stand out from white `noise`."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    spectra = _frames(rows)
    loud = uniform_filter1d(np.abs(spectra) ** 2, 3, axis=1) > _STANDS_OUT * noise**2
    return _joined(spectra * maximum_filter1d(loud, 3, axis=2), rows.shape[1])


def fundamental(sweep: Array) -> Array:
    """`sweep` less its harmonics; as it is, if it has next to none or is no chirp."""
    spectra = _frames(sweep[None])
    ridge = np.abs(spectra).argmax(axis=-1, keepdims=True)
    beyond = np.clip((np.arange(spectra.shape[-1]) - np.maximum(1.3 * ridge, ridge + 3)) / 3, 0, 1)
    harmonics = _joined(spectra * beyond, len(sweep))[0]
    return sweep - harmonics if 0.01 < harmonics.std() / sweep.std() < 0.35 else sweep


def likeness(forces: Array, pilot: Array) -> Array:
    """Each force's complex correlation coefficient with `pilot`, at the best of the lags near zero."""
    padded = np.pad(analytic(pilot), _MOST_DELAY)
    delayed = np.lib.stride_tricks.sliding_window_view(padded, len(pilot)).T.astype(np.complex64)
    products = forces @ delayed.real + 1j * (forces @ delayed.imag)
    best = products[np.arange(len(forces)), np.abs(products).argmax(axis=1)]
    return best / np.maximum(np.linalg.norm(forces, axis=1) * np.linalg.norm(pilot), 1e-30)


def _noise_between_chirps(rows: Array, quantile: float) -> float:
    """The RMS at a `quantile` of the frequencies. It comes out too high where harmonics crowd one another."""
    power = np.abs(_frames(rows)[:, 4:-4]) ** 2  # the others reach beyond the ends
    return (
        float(np.sqrt(np.quantile(np.median(power, axis=(0, 1)), quantile) / np.log(2)))
        if power.size
        else 0.0
    )


def _window(n: int) -> Array:
    """Of unit energy, and as long as suits a chirp that crosses the band in `n` samples."""
    window = np.hanning(4 * round(0.7 * np.sqrt(n)) + 1)[:-1]
    return window / np.linalg.norm(window)


def _frames(rows: Array) -> Array:
    window = _window(rows.shape[1])
    padded = np.pad(rows, ((0, 0), (len(window),) * 2))
    frames = np.lib.stride_tricks.sliding_window_view(padded, len(window), axis=1)[:, :: len(window) // 4]
    return np.fft.rfft(frames * window)


def _joined(spectra: Array, n: int) -> Array:
    """The inverse of `_frames`, for rows of `n` samples."""
    window = _window(n)
    frames, hop = np.fft.irfft(spectra, len(window)) * window, len(window) // 4
    total = np.zeros((len(frames), frames.shape[1] + 3, hop))
    for k in range(4):
        total[:, k : k + frames.shape[1]] += frames[..., k * hop : (k + 1) * hop] * hop
    return total.reshape(len(total), total.shape[1] * hop)[:, len(window) :][:, :n]
