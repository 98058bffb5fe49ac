"""What a record's spectrum says of the windows and thresholds that suit it."""

import math

import numpy as np

from seisblend.arrays import Array


def dominant_period(record: Array) -> float:
    """In samples, from the correlation of each sample with the next."""
    flat = record.ravel()
    correlation = float(np.einsum("i,i->", flat[1:], flat[:-1]) / np.einsum("i,i->", flat, flat))
    return 2 * math.pi / math.acos(min(max(correlation, -1), 0.999))


def power_spectra(record: Array, length: int, live: Array | None = None) -> Array:
    """Of a few hundred stretches along the record, less those that are silent or not all `live`.

    White noise has its variance at every frequency.
    """
    n = record.size // length
    samples = np.arange(0, n, n // 400 + 1)[:, None] * length + np.arange(length)
    if live is not None:
        samples = samples[live.ravel().take(samples, mode="wrap").all(axis=1)]
    taper = np.hanning(length)
    power = np.abs(np.fft.rfft(record.ravel()[samples] * taper)) ** 2 / (taper @ taper or 1)
    return power[power.any(axis=1)]


def concentration(record: Array, length: int) -> float:
    """By how much a typical Fourier coefficient's power exceeds a sample's: 1 for white noise."""
    if not len(power := power_spectra(record, length)):
        return 1.0
    spectrum = (power / power.sum(axis=1, keepdims=True)).mean(axis=0)
    return float(np.mean(spectrum**2) / np.mean(spectrum) ** 2)
