"""What a record's spectrum says of the windows and thresholds that suit it."""

import math

import numpy as np

from seisblend.arrays import Array


def dominant_period(record: Array) -> float:
    """In samples, from the correlation of each sample with the next."""
    flat = record.ravel()
    correlation = float(np.einsum("i,i->", flat[1:], flat[:-1]) / np.einsum("i,i->", flat, flat))
    return 2 * math.pi / math.acos(min(max(correlation, -1), 0.999))


def concentration(record: Array, length: int) -> float:
    """By how much a typical Fourier coefficient's power exceeds a sample's: 1 for white noise."""
    stretches = record.ravel()[: record.size // length * length].reshape(-1, length)
    power = np.abs(np.fft.rfft(stretches[:: len(stretches) // 400 + 1] * np.hanning(length))) ** 2
    power = power[power.any(axis=1)]
    if not len(power):
        return 1.0
    spectrum = (power / power.sum(axis=1, keepdims=True)).mean(axis=0)
    return float(np.mean(spectrum**2) / np.mean(spectrum) ** 2)
