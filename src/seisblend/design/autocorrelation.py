"""Incoherency from the autocorrelation of the firings over shot, experiment and time.

Unlike the other forms it counts every pair of shots, overlapping or not, one shot lag at a time.
"""

import itertools

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.lags import lag_energy
from seisblend.operators.blending import Blending
from seisblend.parallel import parallel_map

_BATCHES = 16
_LARGEST_HISTOGRAM = 2**23


def autocorrelation_incoherency(blending: Blending) -> float:
    """R(0)² / Σ R², with times rounded to whole samples."""
    keys, weights = _firing_codes(blending)
    lags = np.arange(keys.shape[1])
    size = min(2 * int(keys.max()) + 1, _LARGEST_HISTOGRAM)

    def batch(shot_lags: Array) -> float:
        energies = lag_energy(keys, weights, shot_lags, np.zeros(size))
        for index in np.flatnonzero(energies < 0):
            energies[index] = _sorted_lag_energy(keys, weights, shot_lags[index])
        return float((np.where(shot_lags == 0, 1, 2) * energies).sum())

    total = sum(parallel_map(batch, [lags[first::_BATCHES].copy() for first in range(_BATCHES)]))
    return float(np.square(weights).sum() ** 2 / total)


def _firing_codes(blending: Blending) -> tuple[Array, Array]:
    """(firings of a shot, shots): a number that stands for experiment and delay, and the amplitude.

    An experiment is a run of overlapping shots, and delays count from its first. The codes of two pairs
    differ alike only if their experiments and their delays both do.
    """
    shot, position, amplitude = blending.firings
    onset = np.round(position).astype(np.int64)
    opens = np.diff(onset, prepend=onset[0] - blending.n_samples) >= blending.n_samples
    experiment = np.cumsum(opens) - 1
    delay = onset - onset[opens][experiment]
    codes = np.stack([shot, experiment * (2 * delay.max() + 1) + delay])
    (shot, code), same = np.unique(codes, axis=1, return_inverse=True)
    layer = np.arange(len(shot)) - np.searchsorted(shot, shot)
    # An empty place has no weight, and a code near its neighbours' so that it does not widen the histogram.
    filler = np.interp(np.arange(blending.times.size), shot, code).astype(np.int64)
    keys = np.tile(filler, (layer.max() + 1, 1))
    weights = np.zeros(keys.shape)
    keys[layer, shot], weights[layer, shot] = code, np.bincount(same.ravel(), amplitude)
    return keys, weights


def _sorted_lag_energy(keys: Array, weights: Array, lag: int) -> float:
    """`lag_energy` for codes that lie too far apart for a histogram."""
    stop, layers = keys.shape[1] - lag, list(itertools.product(range(len(keys)), repeat=2))
    differences = np.concatenate([keys[b, lag:] - keys[a, :stop] for a, b in layers])
    products = np.concatenate([weights[b, lag:] * weights[a, :stop] for a, b in layers])
    return float(np.square(np.bincount(np.unique(differences, return_inverse=True)[1], products)).sum())
