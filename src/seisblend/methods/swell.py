"""Low-frequency noise in the record, such as swell, belongs to no shot.

A sparse model hands each burst to one shot or another at random, which doubles the error or worse. Sharing
it equally among the overlapping shots is the best that an output which re-blends to the record can do.
"""

import numpy as np

from seisblend.arrays import Array, energy
from seisblend.methods.base import Problem
from seisblend.methods.pacing import dominant_period

_BANDS = 5  # up to a third of the dominant frequency
_LEAST_LIKENESS = 0.2  # of neighbouring envelopes, for a band to count as shot-made
_LEAST_SHARE = 1e-3  # of the energy, for the noise to be worth moving


def share_swell(problem: Problem, shots: Array) -> Array:
    """`shots`, with the lowest frequencies shared equally if they do not line up from shot to shot."""
    n_samples = shots.shape[-1]
    width = int(n_samples / dominant_period(problem.record) / 3 / _BANDS)
    if width < 2 or shots.shape[-2] < 8:
        return shots
    low = np.fft.rfft(shots)[..., : _BANDS * width].copy()
    envelopes = np.abs(np.fft.ifft(low.reshape(*low.shape[:-1], _BANDS, width))) ** 2
    noisy = next(
        (band for band in range(_BANDS) if _likeness(envelopes[..., band, :]) > _LEAST_LIKENESS), _BANDS
    )
    low = low[..., : noisy * width]
    if 2 * energy(low) <= _LEAST_SHARE * n_samples * energy(shots):
        return shots
    shots = shots - np.fft.irfft(low, n_samples)
    residual = (problem.record - problem.blending.forward(shots)) * problem.weights
    return shots + problem.blending.adjoint(residual)


def _likeness(envelopes: Array) -> float:
    """The correlation of neighbours in (..., shots, time) envelopes. Aliasing does not lower it."""
    centred = envelopes - envelopes.mean(dtype=float)
    return float(np.sum(centred[..., 1:, :] * centred[..., :-1, :])) / (energy(centred) or 1.0)
