"""Add traces into a record at their firing times, and cut them out again.

Firing `k` adds trace `shot[k]`, filtered by the 24 `taps[k]`, from record sample `onset[k]` on. A firing on a
whole sample (`whole[k]`) needs only its first tap. What falls outside the record is dropped.
`scratch` is two rows, each of a trace and `SPARE` samples.
"""

from typing import Any

from seisblend.arrays import Array
from seisblend.kernels.jit import bare_kernel, inline
from seisblend.kernels.lanes import LANES, load, load_one, store
from seisblend.kernels.turns import await_turn, end_turn

_TAPS, _BLOCK = 3 * LANES, 4 * LANES
SPARE = 2 * _TAPS + _BLOCK
# Samples by which a firing between samples rings on beyond its ends. Unless it has a share of these too, a
# trace that is loud at its end and the one beside it both take the same residual, and the loop diverges.
SPILL = 4


@inline
def _clear(values: Array) -> None:
    for i in range(len(values)):
        values[i] = 0


@inline
def _slide(values: Array, by: int) -> None:
    """Move `values` towards their start, and fill up with zeros."""
    kept = values[by:]
    for i in range(len(kept)):
        values[i] = kept[i]
    _clear(values[len(kept) :])


@inline
def _add_scaled(target: Array, source: Array, factor: float) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@inline
def _correlate(source: Array, taps: Array, n: int, out: Array) -> None:
    """out[i] ← Σ taps[j] source[i + j], in whole blocks. Loads are the cost: each serves up to three taps."""
    for at in range(0, n, _BLOCK):
        a = b = c = d = load_one(taps, 0) - load_one(taps, 0)  # zeros, in the data's precision
        for j in range(LANES):
            early, middle, late = load_one(taps, j), load_one(taps, j + LANES), load_one(taps, j + 2 * LANES)
            i = at + j
            u, v, w = load(source, i), load(source, i + LANES), load(source, i + 2 * LANES)
            x, y, z = load(source, i + 3 * LANES), load(source, i + 4 * LANES), load(source, i + 5 * LANES)
            a, b = a + (early * u + middle * v + late * w), b + (early * v + middle * w + late * x)
            c, d = c + (early * w + middle * x + late * y), d + (early * x + middle * y + late * z)
        store(out, at, a)
        store(out, at + LANES, b)
        store(out, at + 2 * LANES, c)
        store(out, at + 3 * LANES, d)


@inline
def _cut(series: Array, first: int, n: int, whole: bool, taps: Array, scratch: Array) -> Any:
    """n samples of `series` under the taps, from `first` on, with zeros beyond its ends; and their factor."""
    span, source = n if whole else n + _TAPS + _BLOCK, series[max(first, 0) :]
    if first < 0 or span > len(source):
        padded = scratch[0]
        _clear(padded)
        _add_scaled(padded[max(-first, 0) : span][: len(source)], source, padded.dtype.type(1))
        source = padded
    if whole:
        return source, taps[0]
    _correlate(source, taps, n, scratch[1])
    return scratch[1], taps.dtype.type(1)


@bare_kernel
def spread(
    gathers: Array, shot: Array, onset: Array, whole: Array, backwards: Array, records: Array, scratch: Array
) -> None:
    """records ← B gathers, for each receiver. `backwards` has the taps of each firing in reverse."""
    end_turn()
    for receiver in range(len(records)):
        record = records[receiver]
        _clear(record)
        for k in range(len(shot)):
            tail, first = 0 if whole[k] else _TAPS - 1, max(onset[k], 0)
            heard = record[first : max(onset[k] + gathers.shape[2] + tail, 0)]
            trace, start = gathers[receiver, shot[k]], first - onset[k] - tail
            values, factor = _cut(trace, start, len(heard), whole[k], backwards[k], scratch)
            _add_scaled(heard, values, factor)
    await_turn()


@bare_kernel
def collect(
    records: Array, shot: Array, onset: Array, whole: Array, taps: Array, gathers: Array, scratch: Array
) -> None:
    """gathers += Bᴴ records, for each receiver."""
    end_turn()
    for receiver in range(len(records)):
        for k in range(len(shot)):
            values, factor = _cut(records[receiver], onset[k], gathers.shape[2], whole[k], taps[k], scratch)
            _add_scaled(gathers[receiver, shot[k]], values, factor)
    await_turn()


@inline
def _between_nodes(nodes: Array, rise: Array, n: int, out: Array) -> None:
    """`n` values on straight lines through the nodes, with `SPILL` copies of each end around them."""
    block = len(rise) - LANES
    for j in range(len(nodes) - 1):
        level = load_one(nodes, j)
        change = load_one(nodes, j + 1) - level
        for i in range(0, block, LANES):  # the next node overwrites what runs past the block
            store(out, SPILL + j * block + i, level + change * load(rise, i))
    store(out, SPILL + n, load_one(out, SPILL + n - 1))
    for i in range(SPILL):
        out[i] = nodes[0]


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
    scratch: Array,
    variance: Array,
    total: Array,
) -> None:
    """As `collect` for firings `first` to `last`, with each sample scaled by the shot's share of it.

    `variances` is (receivers, shots, nodes), positive, and `rise` leads from one node to `LANES` samples past
    the next. Those of firing k count `loads[k]` times in their sum, from sample `starts[k]` on, which is not
    negative. `variance` is scratch for a trace that reaches to the last node, and `SPARE` samples. `total` is
    scratch for a stretch of the sum that slides along: at least two traces and `SPARE` samples.
    """
    end_turn()
    n, own = gathers.shape[2], variance[SPILL:]
    for receiver in range(len(records)):
        _clear(total)
        summed, origin = 0, -SPILL
        for k in range(last):
            if starts[k] - origin + 2 * (n + SPILL) > len(total):
                _slide(total, starts[k] - SPILL - origin)
                origin = starts[k] - SPILL
            while summed < len(shot) and starts[summed] < starts[k] + n + SPILL:
                _between_nodes(variances[receiver, shot[summed]], rise, n, variance)
                start, spill = starts[summed] - origin, 0 if whole[summed] else SPILL
                _add_scaled(
                    total[start - spill : start + n + spill], variance[SPILL - spill :], loads[summed]
                )
                summed += 1
            if k < first:
                continue
            values, factor = _cut(records[receiver], onset[k], n, whole[k], taps[k], scratch)
            _between_nodes(variances[receiver, shot[k]], rise, n, variance)
            trace, summed_there = gathers[receiver, shot[k]], total[starts[k] - origin :]
            for i in range(n):
                trace[i] += factor * values[i] * own[i] / summed_there[i]
    await_turn()
