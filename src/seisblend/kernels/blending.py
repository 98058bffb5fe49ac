"""Add traces into a record at their firing times, and cut them out again.

Firing `k` adds trace `shot[k]`, filtered by `taps[k]`, from record sample `onset[k]` on. A firing on a
whole sample (`whole[k]`) needs only its first tap. What falls outside the record is dropped.
"""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import inline, kernel
from seisblend.kernels.lanes import LANES, load, splat, store
from seisblend.kernels.turns import await_turn, end_turn

_BLOCK = 4 * LANES


@inline
def _add_scaled(target: Array, source: Array, factor: float) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@inline
def _add_block(target: Array, source: Array, taps: Array, at: int) -> None:
    """Four float32 vectors of `_add_correlated` for 24 taps. Loads are the cost: each serves up to three."""
    a, b = load(target, at), load(target, at + LANES)
    c, d = load(target, at + 2 * LANES), load(target, at + 3 * LANES)
    for j in range(LANES):
        early, middle, late = splat(taps[j]), splat(taps[j + LANES]), splat(taps[j + 2 * LANES])
        u, v, w = load(source, at + j), load(source, at + j + LANES), load(source, at + j + 2 * LANES)
        x, y = load(source, at + j + 3 * LANES), load(source, at + j + 4 * LANES)
        z = load(source, at + j + 5 * LANES)
        a, b = a + (early * u + middle * v + late * w), b + (early * v + middle * w + late * x)
        c, d = c + (early * w + middle * x + late * y), d + (early * x + middle * y + late * z)
    for k, vector in enumerate((a, b, c, d)):
        store(target, at + k * LANES, vector)


@inline
def _add_correlated(target: Array, source: Array, taps: Array) -> None:
    """target[i] += Σ taps[j] source[i + j]."""
    blocked = len(target) // _BLOCK * _BLOCK if target.itemsize == 4 and len(taps) == 3 * LANES else 0
    for at in range(0, blocked, _BLOCK):
        _add_block(target, source, taps, at)
    rest = target[blocked:]
    for j in range(0, len(taps), 4):
        a, b, c, d = taps[j], taps[j + 1], taps[j + 2], taps[j + 3]
        part = source[blocked + j :]
        for i in range(len(rest)):
            rest[i] += a * part[i] + b * part[i + 1] + c * part[i + 2] + d * part[i + 3]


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


@inline
def _between_nodes(nodes: Array, rise: Array, out: Array) -> None:
    for j in range(len(nodes) - 1):
        level, change, part = nodes[j], nodes[j + 1] - nodes[j], out[j * len(rise) :]
        for i in range(len(rise)):
            part[i] = level + change * rise[i]


@kernel
def collect_shares(
    records: Array,
    shot: Array,
    onset: Array,
    whole: Array,
    taps: Array,
    position: Array,
    gain: Array,
    claims: Array,
    block: int,
    gathers: Array,
) -> None:
    """As `collect`, but each sample of a shot is scaled by its claim over the sum of those on that sample.

    `claims` is (receivers, shots, nodes), positive, with a node every `block` samples. Firing k begins
    `position[k]` samples into the record, and its claims count `gain[k]` times in the sum.
    """
    end_turn()
    n, tail, length = gathers.shape[2], taps.shape[1] - 1, records.shape[1]
    nearest, rise = np.rint(position).astype(np.int64), (np.arange(block) / block).astype(np.float32)
    claim = np.zeros((claims.shape[2] - 1) * block, np.float32)
    padded, cut = np.zeros(n + tail, np.float32), np.zeros(n, np.float32)
    total = np.zeros(nearest[-1] - nearest[0] + n, np.float32)
    for receiver in range(len(records)):
        record, summed = records[receiver], 0
        if receiver:
            total[:] = 0
        for k in range(len(shot)):
            while summed < len(shot) and nearest[summed] < nearest[k] + n:  # just ahead, to stay in cache
                _between_nodes(claims[receiver, shot[summed]], rise, claim)
                weight = np.float32(max(gain[summed], 1e-20))
                _add_scaled(total[nearest[summed] - nearest[0] :][:n], claim, weight)
                summed += 1
            first, last = max(onset[k], 0), min(onset[k] + n + (0 if whole[k] else tail), length)
            if first >= last:
                continue
            padded[:] = 0
            _add_scaled(padded[first - onset[k] : last - onset[k]], record[first:], np.float32(1))
            cut[:] = 0
            if whole[k]:
                _add_scaled(cut, padded, taps[k, 0])
            else:
                _add_correlated(cut, padded, taps[k])
            _between_nodes(claims[receiver, shot[k]], rise, claim)
            trace, claimed = gathers[receiver, shot[k]], total[nearest[k] - nearest[0] :]
            for i in range(n):
                trace[i] += cut[i] * claim[i] / claimed[i]
    await_turn()
