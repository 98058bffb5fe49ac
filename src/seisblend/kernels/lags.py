"""Histograms of the lags between shots."""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import inline, kernel


@inline
def _extent(later: Array, earlier: Array, low: int, high: int) -> tuple[int, int]:
    for i in range(len(later)):
        low, high = min(low, later[i] - earlier[i]), max(high, later[i] - earlier[i])
    return low, high


@inline
def _drain(histogram: Array) -> float:
    total = 0.0
    for i in range(len(histogram)):
        total += histogram[i] ** 2
        histogram[i] = 0
    return total


@kernel
def lag_energy(keys: Array, weights: Array, shot_lags: Array, histogram: Array) -> Array:
    """Σ h² for each shot lag k, where h[d] adds weights[a, i] · weights[b, i + k] over keys that differ by d.

    `histogram` is zeroed scratch space. A shot lag whose differences do not fit in it gives -1.
    """
    energies, n_layers = np.empty(len(shot_lags)), len(keys)
    for index, lag in enumerate(shot_lags):
        low = high = keys[0, lag] - keys[0, 0]
        for pair in range(n_layers**2):
            low, high = _extent(keys[pair // n_layers, lag:], keys[pair % n_layers], low, high)
        if high - low >= min(len(histogram), 64 * n_layers**2 * keys.shape[1]):
            energies[index] = -1
            continue
        for pair in range(n_layers**2):
            later, earlier = keys[pair // n_layers, lag:], keys[pair % n_layers]
            later_weight, earlier_weight = weights[pair // n_layers, lag:], weights[pair % n_layers]
            for i in range(len(later)):
                histogram[np.uint64(later[i] - earlier[i] - low)] += later_weight[i] * earlier_weight[i]
        energies[index] = _drain(histogram[: high - low + 1])
    return energies
