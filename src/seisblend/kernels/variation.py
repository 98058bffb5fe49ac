"""Fit a gain and a small delay to each trace: it is taken as (1 + gain) · c(t + lead), with c coherent.

Arrays are float32: `traces` and `filtered` are (traces, samples), `variation` is (traces, 2).
"""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import bare_kernel, inline
from seisblend.kernels.tickets import BATCH, DONE, TAKEN, advance, await_done
from seisblend.kernels.turns import await_turn, end_turn

_REACH = 8  # of the mean over neighbouring traces
_WEIGHTS = tuple(0.75**distance for distance in range(_REACH + 1))
_STRETCH = 64  # samples
_LIMITS = 0.6, 2.0  # of the gain, and of the lead in samples


@inline
def _project(trace: Array, model: Array, loud: float, sums: Array) -> None:
    """For each term, its product with trace − model, and with itself.

    A stretch with more energy than `loud` hardly counts: there the filter keeps a shot's departure too.
    """
    sums[0, 0] = sums[0, 1] = sums[1, 0] = sums[1, 1] = 0
    for first in range(0, len(trace) - 2, _STRETCH):
        ec = ed = cc = dd = np.float32(0)
        given, kept = trace[first:], model[first:]
        for i in range(min(_STRETCH, len(given) - 2)):
            c, d = kept[i + 1], kept[i + 2] - kept[i]
            e = given[i + 1] - c
            ec, ed, cc, dd = ec + e * c, ed + e * d, cc + c * c, dd + d * d
        weight = loud / (loud + cc)
        weight *= weight
        sums[0, 0] += weight * ec
        sums[0, 1] += weight * cc
        sums[1, 0] += weight * ed / 2
        sums[1, 1] += weight * dd / 4


@inline
def _refit(variation: Array, sums: Array, k: int, term: int, least: float) -> None:
    """Add the least-squares change of trace k's term, less that of its neighbourhood, which is coherent."""
    product, norm, value = 0.0, 0.0, 0.0
    for other in range(max(k - _REACH, 0), min(k + _REACH + 1, len(sums))):
        weight = _WEIGHTS[abs(other - k)]
        product, norm = product + weight * sums[other, term, 0], norm + weight * sums[other, term, 1]
    own = sums[k, term, 1]
    if own > 0:
        value = variation[k, term] + (sums[k, term, 0] / own - product / norm)
    power = value * value * own
    kept = value * (1 - least / power) if power > least else 0.0
    variation[k, term] = min(max(kept, -_LIMITS[term]), _LIMITS[term])


@bare_kernel
def refit_variation(
    traces: Array,
    filtered: Array,
    variation: Array,
    fired: Array,
    threshold: float,
    loud: float,
    sums: Array,
    board: Array,
) -> None:
    """Take one Gauss-Newton step of `variation`, from what the filter took out of `traces`.

    Each term is shrunk like a Fourier coefficient of the same norm; else shots that fire almost together
    would trade gain freely. `sums` is zeroed scratch of shape (traces, 2, 2). Threads that call this with
    one `board` share its work.
    """
    end_turn()
    batches = -(-len(traces) // BATCH)
    ticket = advance(board, TAKEN)
    while ticket < 2 * batches:
        refitting, batch = divmod(ticket, batches)
        await_done(board, refitting * batches)
        for k in range(batch * BATCH, min((batch + 1) * BATCH, len(traces))):
            if refitting:
                for term in range(2):
                    _refit(variation, sums, k, term, threshold * threshold)
            elif fired[k]:
                _project(traces[k], filtered[k], loud, sums[k])
        advance(board, DONE)
        ticket = advance(board, TAKEN)
    await_done(board, 2 * batches)
    await_turn()
