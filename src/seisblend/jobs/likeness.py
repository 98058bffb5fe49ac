"""Whether neighbouring receivers hear the same waves."""

import numpy as np

from seisblend.arrays import Array

RECEIVERS = 8  # in a row, as in the filter's windows
_LENGTH, _MOST_WINDOWS = 32, 2000


def likeness(records: Array) -> float:
    """How much more of `records` (receivers, samples) one plane wave explains than it would by chance.

    The share of the energy at the best wavenumber, at each frequency of each short window, less that share
    once the phases are scrambled. Quiet windows count as much as loud ones, and aliasing does not matter.
    It is 0 for unrelated receivers, and about 0.6 for equal ones.
    """
    n_windows = records.shape[1] // _LENGTH
    windows = records[records.any(axis=1), : n_windows * _LENGTH].reshape(-1, n_windows or 1, _LENGTH)
    if len(windows) < 2:
        return 0.0
    windows = windows[:, :: n_windows // _MOST_WINDOWS + 1] * np.hanning(_LENGTH)
    spectra = np.fft.rfft(windows / (np.linalg.norm(windows, axis=-1, keepdims=True) + 1e-300))
    scrambled = spectra * np.exp(2j * np.pi * np.random.default_rng(0).random(spectra.shape))
    best = [np.abs(np.fft.fft(own, 2 * len(own), axis=0)).max(axis=0) ** 2 for own in (spectra, scrambled)]
    return float(np.sum(best[0] - best[1]) / (len(spectra) * np.sum(np.abs(spectra) ** 2) or 1))
