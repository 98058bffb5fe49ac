"""A gain and a small delay for each trace: v(c) = gain · c + lead · c′, with c′ the central difference.

Arrays are float32: `traces` and `coherent` are (traces, samples), `variation` is (traces, 2).
Threads that call a kernel with one `board` share its work.
"""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import bare_kernel, inline
from seisblend.kernels.tickets import BATCH, DONE, TAKEN, advance, await_done
from seisblend.kernels.turns import await_turn, end_turn

_REACH, _DECAY = 8, 0.75  # of the mean over neighbouring traces


@bare_kernel
def remove_variation(traces: Array, coherent: Array, variation: Array, board: Array) -> None:
    """traces −= v(coherent)"""
    end_turn()
    batches = -(-len(traces) // BATCH)
    ticket = advance(board, TAKEN)
    while ticket < batches:
        for k in range(ticket * BATCH, min((ticket + 1) * BATCH, len(traces))):
            trace, model = traces[k], coherent[k]
            gain, lead = variation[k, 0], variation[k, 1] * np.float32(0.5)
            for i in range(len(trace) - 2 if gain != 0 or lead != 0 else 0):
                trace[i + 1] -= gain * model[i + 1] + lead * (model[i + 2] - model[i])
        advance(board, DONE)
        ticket = advance(board, TAKEN)
    await_done(board, batches)
    await_turn()


@inline
def _project(trace: Array, model: Array, sums: Array) -> None:
    """For each term, its product with trace − model, and with itself."""
    ec = ed = cc = dd = np.float32(0)
    for i in range(len(trace) - 2):
        c, d = model[i + 1], model[i + 2] - model[i]
        e = trace[i + 1] - c
        ec, ed, cc, dd = ec + e * c, ed + e * d, cc + c * c, dd + d * d
    sums[0, 0], sums[0, 1], sums[1, 0], sums[1, 1] = ec, cc, ed / 2, dd / 4


@inline
def _own_change(sums: Array, k: int, term: int) -> float:
    """The least-squares change of trace k's term, less that of its neighbourhood, which is coherent."""
    product, norm, weight = sums[k, term, 0], sums[k, term, 1], 1.0
    for distance in range(1, _REACH + 1):
        weight *= _DECAY
        for other in (k - distance, k + distance):
            if 0 <= other < len(sums):
                product, norm = product + weight * sums[other, term, 0], norm + weight * sums[other, term, 1]
    return sums[k, term, 0] / sums[k, term, 1] - product / norm


@inline
def _refit(variation: Array, sums: Array, k: int, threshold: float, limit: float) -> None:
    for term in range(2):
        value = variation[k, term] + _own_change(sums, k, term) if sums[k, term, 1] > 0 else 0.0
        power = value * value * sums[k, term, 1]
        kept = value * (1 - threshold**2 / power) if power > threshold**2 else 0.0
        variation[k, term] = min(max(kept, -limit), limit)


@inline
def _vary(trace: Array, model: Array, gain: float, lead: float) -> None:
    trace[0], trace[-1] = model[0], model[-1]
    for i in range(len(trace) - 2):
        trace[i + 1] = model[i + 1] + gain * model[i + 1] + lead * (model[i + 2] - model[i])


@bare_kernel
def restore_variation(
    traces: Array,
    coherent: Array,
    variation: Array,
    fired: Array,
    threshold: float,
    limit: float,
    sums: Array,
    board: Array,
) -> None:
    """Refit `variation` to what the filter took out of `traces`; then traces ← coherent + v(coherent).

    Each term is shrunk like a Fourier coefficient of the same norm; else shots that fire almost together
    would trade gain freely. None exceeds `limit`. `sums` is zeroed scratch of shape (traces, 2, 2).
    """
    end_turn()
    batches = -(-len(traces) // BATCH)
    ticket = advance(board, TAKEN)
    while ticket < 2 * batches:
        refitting, batch = divmod(ticket, batches)
        await_done(board, refitting * batches)
        for k in range(batch * BATCH, min((batch + 1) * BATCH, len(traces))):
            if refitting:
                _refit(variation, sums, k, threshold, limit)
                _vary(traces[k], coherent[k], variation[k, 0], variation[k, 1] * np.float32(0.5))
            elif fired[k]:
                _project(traces[k], coherent[k], sums[k])
        advance(board, DONE)
        ticket = advance(board, TAKEN)
    await_done(board, 2 * batches)
    await_turn()
