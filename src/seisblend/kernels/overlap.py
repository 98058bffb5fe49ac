"""The energy that a shot meets from the others."""

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.jit import bare_kernel


def overlapping_energy(energy: Array, shots: Array, onsets: Array, gains: Array, out: Array) -> None:
    """Add to each row of `out` the other rows of `energy`, that overlap it, given the rising `onsets`.

    `gains` is each firing's energy. Sums are in float64, as a shot may be 100 dB louder than what it meets.
    """
    _overlap(energy, shots, onsets, gains, out, np.zeros(onsets[-1] + energy.shape[1]))


@bare_kernel
def _overlap(energy: Array, shots: Array, onsets: Array, gains: Array, out: Array, total: Array) -> None:
    length = energy.shape[1]
    for k in range(len(shots)):
        own, stretch, gain = energy[shots[k]], total[onsets[k] :], gains[k]
        for j in range(length):
            stretch[j] += gain * own[j]
    for k in range(len(shots)):
        own, stretch, gain, met = energy[shots[k]], total[onsets[k] :], gains[k], out[shots[k]]
        for j in range(length):
            met[j] += gain * max(stretch[j] - gain * own[j], 0.0)
