"""Power on a coarse time axis: node j of a trace stands for the samples around sample j · block."""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import bare_kernel
from seisblend.kernels.lanes import LANES, load, load_one, splat, store
from seisblend.parallel import in_stretches

RUN = 4 * LANES


def node_power(series: Array, starts: Array, n_samples: int, block: int, power: Array) -> None:
    """power[k] ← the mean square of series[starts[k]:][:n_samples] under a triangle at each node.

    Samples beyond the ends of `series` count as zeros.
    """
    rise, weights = (np.arange(block) / block).astype(np.float32), np.empty((1, power.shape[1]), np.float32)
    _sum_under_triangles(np.ones(n_samples, np.float32), np.zeros(1, np.int64), n_samples, rise, weights)
    in_stretches(
        lambda some, sums: _sum_under_triangles(series, some, n_samples, rise, sums),
        starts,
        power,
        each=n_samples,
    )
    power /= np.where(weights, weights, 1)
    if not weights[0, -1]:
        power[:, -1] = power[:, -2]


@bare_kernel
def _sum_under_triangles(series: Array, starts: Array, n_samples: int, rise: Array, sums: Array) -> None:
    nodes, block = sums.shape[1], len(rise)
    for k in range(len(starts)):
        carried = np.float32(0)
        for j in range(nodes - 1):
            origin = starts[k] + j * block
            first, last = max(origin, 0), min(min(origin + block, starts[k] + n_samples), len(series))
            whole = later = np.float32(0)
            samples, share = series[first:], rise[first - origin :]
            for i in range(last - first):
                square = samples[i] * samples[i]
                whole, later = whole + square, later + square * share[i]
            sums[k, j], carried = carried + abs(whole - later), later
        sums[k, nodes - 1] = carried


def interference(power: Array, shot: Array, position: Array, gain: Array, others: Array) -> None:
    """others[receiver, shot] ← the power that the other firings lay on that shot, in its own unit.

    Firing k has `gain[k]` times its shot's power and starts `position[k]` nodes into the record; positions
    rise from zero. Of a shot that is fired again, the last firing counts.
    """
    starts, nodes = position.astype(np.int64), power.shape[2]
    for gather, heard in zip(power, others, strict=True):
        scratch = np.zeros(starts[-1] + nodes + 1), np.zeros(nodes + 1)
        _interfere(gather, shot, starts, position - starts, gain, heard, *scratch)


@bare_kernel
def _interfere(
    power: Array,
    shot: Array,
    starts: Array,
    lates: Array,
    gain: Array,
    others: Array,
    record: Array,
    own: Array,
) -> None:
    nodes = power.shape[1]
    for reading in range(2):
        for k in range(len(shot)):
            late, stretch, trace, heard = lates[k], record[starts[k] :], power[shot[k]], others[shot[k]]
            own[0], own[nodes] = gain[k] * (1 - late) * trace[0], gain[k] * late * trace[nodes - 1]
            for j in range(nodes - 1):
                own[j + 1] = gain[k] * (late * trace[j] + (1 - late) * trace[j + 1])
            if not reading:
                for j in range(nodes + 1):
                    stretch[j] += own[j]
                continue
            for j in range(nodes):
                rest = (1 - late) * (stretch[j] - own[j]) + late * (stretch[j + 1] - own[j + 1])
                heard[j] = max(rest / gain[k], 0.0)


@bare_kernel
def correlate_apart(values: Array, taps: Array, apart: int, out: Array) -> None:
    """out[i] ← Σ taps[t] values[i + t · apart], on flat arrays. `out` is a whole number of `RUN`s."""
    for at in range(0, len(out), RUN):
        a = b = c = d = splat(0)
        for t in range(len(taps)):
            tap, i = load_one(taps, t), at + t * apart
            a, b = a + tap * load(values, i), b + tap * load(values, i + LANES)
            c, d = c + tap * load(values, i + 2 * LANES), d + tap * load(values, i + 3 * LANES)
        store(out, at, a)
        store(out, at + LANES, b)
        store(out, at + 2 * LANES, c)
        store(out, at + 3 * LANES, d)
