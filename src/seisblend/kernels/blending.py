"""Add traces into a record at their firing times, and cut them out again.

Firing `k` adds trace `shot[k]`, filtered by `taps[k]`, from record sample `onset[k]` on. A firing on a
whole sample (`whole[k]`) needs only its first tap. What falls outside the record is dropped.
`padded` is zeroed scratch for a trace and twice the taps.
"""

from seisblend.arrays import Array
from seisblend.kernels.jit import bare_kernel, inline
from seisblend.kernels.lanes import LANES, load, splat, store
from seisblend.kernels.turns import await_turn, end_turn

_BLOCK = 4 * LANES
# Samples by which a firing between samples rings on beyond its ends. Unless it has a share of these too, a
# trace that is loud at its end and the one beside it both take the same residual, and the loop diverges.
_SPILL = 4


@inline
def _clear(values: Array) -> None:
    for i in range(len(values)):
        values[i] = 0


@inline
def _raise(values: Array, amount: float) -> None:
    for i in range(len(values)):
        values[i] += amount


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
    store(target, at, a)
    store(target, at + LANES, b)
    store(target, at + 2 * LANES, c)
    store(target, at + 3 * LANES, d)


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


@inline
def _add_cut(trace: Array, record: Array, onset: int, whole: bool, taps: Array, padded: Array) -> None:
    """trace += Bᴴ record, for one firing."""
    span = len(trace) + (0 if whole else len(taps) - 1)
    first, last = max(onset, 0), min(onset + span, len(record))
    if first >= last:
        return
    source = record[first:last]
    if whole:
        _add_scaled(trace[first - onset : last - onset], source, taps[0])
        return
    if len(source) < span:
        _clear(padded)
        for i in range(len(source)):
            padded[first - onset + i] = source[i]
        source = padded
    _add_correlated(trace, source, taps)


@bare_kernel
def spread(
    gathers: Array, shot: Array, onset: Array, whole: Array, backwards: Array, records: Array, padded: Array
) -> None:
    """records ← B gathers, for each receiver. `backwards` has each firing's taps, last first."""
    end_turn()
    n, tail = gathers.shape[2], backwards.shape[1] - 1
    for receiver in range(len(records)):
        record = records[receiver]
        _clear(record)
        for k in range(len(shot)):
            first = max(onset[k], 0)
            last = min(onset[k] + n + (0 if whole[k] else tail), len(record))
            trace = gathers[receiver, shot[k]]
            if first >= last:
                continue
            if whole[k]:
                _add_scaled(record[first:last], trace[first - onset[k] :], backwards[k, tail])
            else:
                inside = padded[tail:]
                for i in range(n):
                    inside[i] = trace[i]
                _add_correlated(record[first:last], padded[first - onset[k] :], backwards[k])
    await_turn()


@bare_kernel
def collect(
    records: Array, shot: Array, onset: Array, whole: Array, taps: Array, gathers: Array, padded: Array
) -> None:
    """gathers += Bᴴ records, for each receiver."""
    end_turn()
    for receiver in range(len(records)):
        for k in range(len(shot)):
            _add_cut(gathers[receiver, shot[k]], records[receiver], onset[k], whole[k], taps[k], padded)
    await_turn()


@inline
def _between_nodes(nodes: Array, rise: Array, out: Array) -> None:
    for j in range(len(nodes) - 1):
        level, change, part = nodes[j], nodes[j + 1] - nodes[j], out[j * len(rise) :]
        for i in range(len(rise)):
            part[i] = level + change * rise[i]


@bare_kernel
def collect_shares(
    records: Array,
    shot: Array,
    onset: Array,
    whole: Array,
    taps: Array,
    variances: Array,
    rise: Array,
    starts: Array,
    loads: Array,
    first: int,
    last: int,
    gathers: Array,
    padded: Array,
    rows: Array,
    total: Array,
) -> None:
    """As `collect` for firings `first` to `last`, with each sample scaled by the shot's share of it.

    `variances` is (receivers, shots, nodes), positive, and `rise` leads from one node to the next. Those of
    firing k count `loads[k]` times in the `total`, from its sample `starts[k]` on. `rows` is scratch for two
    traces that reach to the last node.
    """
    end_turn()
    n = gathers.shape[2]
    variance, cut = rows[0], rows[1][:n]
    for receiver in range(len(records)):
        _clear(total)
        summed = 0
        for k in range(first, last):
            while (
                summed < len(shot) and starts[summed] < starts[k] + n + _SPILL
            ):  # just ahead, to stay in cache
                _between_nodes(variances[receiver, shot[summed]], rise, variance)
                _add_scaled(total[starts[summed] : starts[summed] + n], variance, loads[summed])
                start, spill = starts[summed], 0 if whole[summed] else _SPILL
                _raise(total[max(start - spill, 0) : start], loads[summed] * variance[0])
                _raise(total[start + n : start + n + spill], loads[summed] * variance[n - 1])
                summed += 1
            _clear(cut)
            _add_cut(cut, records[receiver], onset[k], whole[k], taps[k], padded)
            _between_nodes(variances[receiver, shot[k]], rise, variance)
            trace, summed_there = gathers[receiver, shot[k]], total[starts[k] :]
            for i in range(n):
                trace[i] += cut[i] * variance[i] / summed_there[i]
    await_turn()
