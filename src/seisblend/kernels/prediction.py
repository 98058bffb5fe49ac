"""Least-squares prediction along many short complex series."""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import inline, kernel


@inline
def _lag_products(series: Array, products: Array) -> None:
    """products[a, b] = Σₜ conj(x[t − a]) x[t − b] for a ≥ b, over the t that have all their lags."""
    length, n = len(products) - 1, len(series)
    for a in range(length + 1):
        total = 0j
        for t in range(length, n):
            total += series[t - a].conjugate() * series[t]
        products[a, 0] = total
        for b in range(1, a + 1):  # the sum one step up the diagonal differs by its two end terms
            gained = series[length - a].conjugate() * series[length - b]
            lost = series[n - a].conjugate() * series[n - b]
            products[a, b] = products[a - 1, b - 1] + gained - lost


@inline
def _solve(lower: Array, vector: Array) -> None:
    """Solve a positive definite system, given by its lower triangle, in place by Cholesky's method."""
    for i in range(len(vector)):
        for j in range(i + 1):
            entry = lower[i, j]
            for k in range(j):
                entry -= lower[i, k] * lower[j, k].conjugate()
            lower[i, j] = 1 / np.sqrt(entry.real) if i == j else entry * lower[j, j].real  # diagonal: inverse
        for k in range(i):
            vector[i] -= lower[i, k] * vector[k]
        vector[i] *= lower[i, i].real
    for i in range(len(vector) - 1, -1, -1):
        for k in range(i + 1, len(vector)):
            vector[i] -= lower[k, i].conjugate() * vector[k]
        vector[i] *= lower[i, i].real


@kernel
def predict(rows: Array, length: int, whitening: float, noise: float, predicted: Array) -> None:
    """Fit one filter of `length` taps to each row, forwards and backwards, and average its two predictions.

    The diagonal of the normal equations grows by the share `whitening`, and by what white `noise` adds.
    """
    n = rows.shape[1]
    products = np.empty((length + 1, length + 1), np.complex128)
    normal, taps = np.empty((length, length), np.complex128), np.empty(length, np.complex128)
    series = np.empty(n, np.complex128)
    for row in range(len(rows)):
        power = 0.0
        for t in range(n):
            series[t] = rows[row, t]
            power += (series[t].real ** 2 + series[t].imag ** 2) / n
        if power <= (0.1 * noise) ** 2:  # its prediction would be weaker still, a hundred times
            continue
        _lag_products(series, products)
        for a in range(length):
            taps[a] = products[a + 1, 0] + products[length, length - 1 - a]
            for b in range(a + 1):
                normal[a, b] = products[a + 1, b + 1] + products[length - 1 - b, length - 1 - a]
            normal[a, a] += 2 * (n - length) * (whitening * power + noise**2)
        _solve(normal, taps)
        for t in range(n):
            ahead, behind, total = t >= length, t < n - length, 0j
            for a in range(length):
                if ahead:
                    total += taps[a] * series[t - 1 - a]
                if behind:
                    total += taps[a].conjugate() * series[t + 1 + a]
            predicted[row, t] = total * (0.5 if ahead and behind else 1.0)
