"""Add traces into a record at their firing times, and cut them out again.

Firing `k` adds trace `shot[k]`, filtered by `taps[k]`, from record sample `onset[k]` on. A firing on a
whole sample (`whole[k]`) needs only its first tap. What falls outside the record is dropped.
"""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import inline, kernel
from seisblend.kernels.turns import await_turn, end_turn


@inline
def _add_scaled(target: Array, source: Array, factor: float) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@inline
def _add_correlated(target: Array, source: Array, taps: Array) -> None:
    """target[i] += Σ taps[j] source[i + j], four taps a pass to spare memory traffic."""
    for j in range(0, len(taps), 4):
        a, b, c, d = taps[j], taps[j + 1], taps[j + 2], taps[j + 3]
        part = source[j:]
        for i in range(len(target)):
            target[i] += a * part[i] + b * part[i + 1] + c * part[i + 2] + d * part[i + 3]


@kernel
def spread(gathers: Array, shot: Array, onset: Array, whole: Array, taps: Array, records: Array) -> None:
    """records ← B gathers, for each receiver."""
    end_turn()
    n, tail = gathers.shape[2], taps.shape[1] - 1
    padded = np.zeros(n + 2 * tail, gathers.dtype)
    for receiver in range(len(records)):
        record = records[receiver]
        record[:] = 0
        for k in range(len(shot)):
            first = max(onset[k], 0)
            last = min(onset[k] + n + (0 if whole[k] else tail), len(record))
            trace = gathers[receiver, shot[k]]
            if first >= last:
                continue
            if whole[k]:
                _add_scaled(record[first:last], trace[first - onset[k] :], taps[k, 0])
            else:
                inside = padded[tail:]
                for i in range(n):
                    inside[i] = trace[i]
                _add_correlated(record[first:last], padded[first - onset[k] :], taps[k, ::-1])
    await_turn()


@kernel
def collect(records: Array, shot: Array, onset: Array, whole: Array, taps: Array, gathers: Array) -> None:
    """gathers += Bᴴ records, for each receiver."""
    end_turn()
    n, tail = gathers.shape[2], taps.shape[1] - 1
    padded = np.zeros(n + tail, gathers.dtype)
    for receiver in range(len(records)):
        record = records[receiver]
        for k in range(len(shot)):
            first = max(onset[k], 0)
            last = min(onset[k] + n + (0 if whole[k] else tail), len(record))
            trace = gathers[receiver, shot[k]]
            if first >= last:
                continue
            if whole[k]:
                _add_scaled(trace[first - onset[k] : last - onset[k]], record[first:], taps[k, 0])
            else:
                padded[:] = 0
                _add_scaled(padded[first - onset[k] : last - onset[k]], record[first:], np.float32(1))
                _add_correlated(trace, padded, taps[k])
    await_turn()
