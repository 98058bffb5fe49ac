"""Fit a gain and a small delay to each trace: it is taken as (1 + gain) · c(t + lead), with c coherent."""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import bare_kernel
from seisblend.kernels.turns import await_turn, end_turn
from seisblend.parallel import parallel_runs, stretches

_REACH = 8  # of the mean over neighbouring traces
_WEIGHTS = 0.75 ** np.abs(np.arange(-_REACH, _REACH + 1, dtype=np.float32))
_STRETCH = 64  # samples
_LIMITS = 0.6, 2.0  # of the gain, and of the lead in samples


def refit_variation(
    traces: Array, filtered: Array, variation: Array, fired: Array, threshold: float, loud: float
) -> None:
    """Take one Gauss-Newton step of `variation`, (traces, 2), from what the filter took out of `traces`.

    Each term is shrunk like a Fourier coefficient of the same norm; else shots that fire almost together
    would trade gain freely. A stretch with more energy than `loud` hardly counts: there the filter keeps a
    shot's departure too.
    """
    sums = np.zeros((4, len(traces) + 2 * _REACH), np.float32)
    parallel_runs(
        lambda some: _project(traces[some], filtered[some], fired[some], loud, sums, some.start + _REACH),
        stretches(*traces.shape),
    )
    _refit(variation, sums, _WEIGHTS, threshold**2)


@bare_kernel
def _project(traces: Array, models: Array, fired: Array, loud: float, sums: Array, at: int) -> None:
    """From column `at` on: a model's and its slope's products with trace − model, and their norms."""
    end_turn()
    for k in range(len(traces)):
        gain = lead = gain_norm = lead_norm = np.float64(0)
        for first in range(0, traces.shape[1] - 2 if fired[k] else 0, _STRETCH):
            ec = ed = cc = dd = np.float32(0)
            given, kept = traces[k, first:], models[k, first:]
            for i in range(min(_STRETCH, len(given) - 2)):
                c, d = kept[i + 1], kept[i + 2] - kept[i]
                e = given[i + 1] - c
                ec, ed, cc, dd = ec + e * c, ed + e * d, cc + c * c, dd + d * d
            weight = loud / (loud + cc)
            weight *= weight
            gain, gain_norm = gain + weight * ec, gain_norm + weight * cc
            lead, lead_norm = lead + weight * ed, lead_norm + weight * dd
        for row, value in enumerate((gain, lead / 2, gain_norm, lead_norm / 4)):
            sums[row, at + k] = value
    await_turn()


@bare_kernel
def _refit(variation: Array, sums: Array, weights: Array, least: float) -> None:
    """Add the least-squares change of each trace's terms, less its neighbours', which is coherent."""
    for term in range(2):
        for k in range(len(variation)):
            products, norms = sums[term, k:], sums[2 + term, k:]
            product, norm, value = np.float32(0), np.float32(0), 0.0
            for j in range(len(weights)):
                product, norm = product + weights[j] * products[j], norm + weights[j] * norms[j]
            own = norms[_REACH]
            if own > 0:
                value = variation[k, term] + (products[_REACH] / own - product / norm)
            power = value * value * own
            kept = value * (1 - least / power) if power > least else 0.0
            variation[k, term] = min(max(kept, -_LIMITS[term]), _LIMITS[term])
