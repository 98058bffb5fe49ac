"""Power on a coarse time axis: node j of a trace stands for the samples around sample j · block."""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import kernel


@kernel
def node_power(series: Array, starts: Array, n_samples: int, block: int, power: Array) -> None:
    """power[k] ← the mean square of series[starts[k]:][:n_samples] under a triangle at each node.

    Samples beyond the ends of `series` count as zeros.
    """
    nodes, rise = power.shape[1], (np.arange(block) / block).astype(np.float32)
    weights = np.zeros(nodes, np.float32)
    for i in range(n_samples):
        weights[i // block] += 1 - rise[i % block]
        weights[i // block + 1] += rise[i % block]
    for k in range(len(starts)):
        carried = np.float32(0)
        for j in range(nodes - 1):
            origin = starts[k] + j * block
            first, last = max(origin, 0), min(origin + block, starts[k] + n_samples, len(series))
            whole = later = np.float32(0)
            samples, share = series[first:], rise[first - origin :]
            for i in range(last - first):
                square = samples[i] * samples[i]
                whole, later = whole + square, later + square * share[i]
            power[k, j], carried = (carried + abs(whole - later)) / weights[j], later
        power[k, -1] = carried / weights[-1] if weights[-1] > 0 else power[k, -2]


@kernel
def interference(power: Array, shot: Array, position: Array, gain: Array, others: Array) -> None:
    """others[receiver, shot] ← the power that the other firings lay on that shot, in its own unit.

    Firing k has `gain[k]` times its shot's power and starts `position[k]` nodes into the record; positions
    rise from zero. Of a shot that is fired again, the last firing counts.
    """
    nodes = power.shape[2]
    record, own = np.zeros(int(position[-1]) + nodes + 1), np.zeros(nodes + 1)
    for receiver in range(len(power)):
        record[:] = 0
        for reading in (False, True):
            for k in range(len(shot)):
                late, stretch = position[k] % 1, record[int(position[k]) :]
                trace, heard = power[receiver, shot[k]], others[receiver, shot[k]]
                own[0] = 0
                for j in range(nodes):
                    own[j + 1] = gain[k] * late * trace[j]
                for j in range(nodes):
                    own[j] += gain[k] * (1 - late) * trace[j]
                if not reading:
                    for j in range(nodes + 1):
                        stretch[j] += own[j]
                    continue
                for j in range(nodes):
                    rest = (1 - late) * (stretch[j] - own[j]) + late * (stretch[j + 1] - own[j + 1])
                    heard[j] = max(rest / gain[k], 0)


@kernel
def convolve_rows(values: Array, taps: Array, inner: int, smoothed: Array) -> None:
    """Convolve each row of `values` with centred `taps` that lie `inner` apart. Beyond a row are zeros."""
    length, reach = values.shape[1], len(taps) // 2
    for row in range(len(values)):
        for first in range(0, length, 4096):  # a stretch that stays in cache for all the taps
            last = min(first + 4096, length)
            smoothed[row, first:last] = 0
            for t in range(len(taps)):
                lag = (t - reach) * inner
                low, high = max(first, -lag), min(last, length - lag)
                if low < high:
                    source, target, tap = values[row, low + lag :], smoothed[row, low:high], taps[t]
                    for i in range(len(target)):
                        target[i] += tap * source[i]
