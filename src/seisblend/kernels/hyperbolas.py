"""Hyperbolic moveout, as a stretch of frequency (Stolt) and as a sum along curves (Radon).

Indices are unsigned, which spares Numba its test for negative ones in the inner loops.
"""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import inline, kernel

TAPS = 4
PHASES = 256  # positions between two frequency bins for which taps are tabulated
LEAST_COSINE = 0.2  # dips fade out from twice this cosine to it: steeper flanks only wrap around


@inline
def _stretch(cutoff: float, place: Array, weight: Array) -> int:
    """Fill in √(w² − cutoff²) · PHASES and the dip's weight for each bin w; return the first bin in use."""
    first = max(min(int(cutoff / np.sqrt(1 - LEAST_COSINE**2)) + 1, len(place)), 1)
    places, weights, square = place[first:], weight[first:], np.float32(cutoff**2)
    for i in range(len(places)):
        w = np.float32(np.int32(first + i))
        root = np.sqrt(w * w - square)
        places[i] = np.int32(root * np.float32(PHASES) + np.float32(0.5))
        weights[i] = min(root / (w * np.float32(LEAST_COSINE)) - np.float32(1), np.float32(1))
    return first


@kernel
def stolt_spread(panel: Array, rows: Array, cutoffs: Array, taps: Array, spectrum: Array) -> None:
    """spectrum[row, w] += panel[row] at bin √(w² − cutoff²), for each row and its cutoff.

    Column j of `panel` holds bin j − 1, and it has TAPS more columns than `spectrum`.
    """
    place, weight = np.empty(spectrum.shape[1], np.uint32), np.empty(spectrum.shape[1], np.float32)
    for i in range(len(rows)):
        source, target = panel[rows[i]], spectrum[rows[i]]
        if i == 0 or cutoffs[i] != cutoffs[i - 1]:
            first = _stretch(cutoffs[i], place, weight)
        for w in range(np.uint64(first), np.uint64(len(place))):
            j, phase = np.uint64(place[w] // PHASES), np.uint64(place[w] % PHASES)
            total = taps[phase, 0] * source[j]
            for n in range(1, TAPS):
                total += taps[phase, n] * source[j + np.uint64(n)]
            target[w] += weight[w] * total


@kernel
def stolt_collect(spectrum: Array, rows: Array, cutoffs: Array, taps: Array, panel: Array) -> None:
    """The transpose of `stolt_spread`; with conjugate taps, its adjoint."""
    place, weight = np.empty(spectrum.shape[1], np.uint32), np.empty(spectrum.shape[1], np.float32)
    for i in range(len(rows)):
        source, target = spectrum[rows[i]], panel[rows[i]]
        if i == 0 or cutoffs[i] != cutoffs[i - 1]:
            first = _stretch(cutoffs[i], place, weight)
        for w in range(np.uint64(first), np.uint64(len(place))):
            j, phase = np.uint64(place[w] // PHASES), np.uint64(place[w] % PHASES)
            value = weight[w] * source[w]
            for n in range(TAPS):
                target[j + np.uint64(n)] += taps[phase, n] * value


@inline
def _moveout(lag: float, sample: Array, fraction: Array) -> int:
    """Fill in the whole and fractional part of √(τ² + lag²); return how many τ arrive within the trace."""
    last = len(sample) - 1
    if abs(lag) > last:
        return 0
    n, square = int(np.sqrt(last**2 - lag**2)) + 1, np.float32(lag**2)
    for tau in range(n):
        time = np.sqrt(np.float32(np.int32(tau)) ** 2 + square)
        whole = min(np.int32(time), np.int32(last - 1))
        sample[tau], fraction[tau] = whole, time - np.float32(whole)
    return n


@kernel
def radon_spread(curves: Array, lags: Array, trace: Array) -> None:
    """trace(√(τ² + lags[c]²)) += curves[c, τ] for every curve c; times and lags in samples."""
    sample, fraction = np.empty(len(trace), np.uint32), np.empty(len(trace), np.float32)
    # The shares of the later sample gather apart, so that one step need not wait for the one before.
    later = np.zeros_like(trace)
    for c in range(len(curves)):
        curve = curves[c]
        for tau in range(_moveout(lags[c], sample, fraction)):
            t, value = np.uint64(sample[tau]), curve[tau]
            trace[t] += value
            later[t] += fraction[tau] * value
    for i in range(len(trace) - 1):
        trace[i] -= later[i]
        trace[i + 1] += later[i]


@kernel
def radon_collect(traces: Array, lags: Array, curve: Array) -> None:
    """curve[τ] += Σ traces[x] at √(τ² + lags[x]²): the adjoint of `radon_spread`."""
    sample, fraction = np.empty(len(curve), np.uint32), np.empty(len(curve), np.float32)
    for x in range(len(traces)):
        trace = traces[x]
        for tau in range(_moveout(lags[x], sample, fraction)):
            t = np.uint64(sample[tau])
            curve[tau] += trace[t] + fraction[tau] * (trace[t + np.uint64(1)] - trace[t])
