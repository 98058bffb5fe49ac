"""Measure firing intervals in traces that share no samples, from the tails of the shots before them.

A trace that was cut at the next shot lacks its tail, which lies in the next trace. Neighbouring shots have
like tails, so two traces hold the same tail at a lag that is the difference of the intervals before them.
"""

from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array

MOST_SOURCES = 6
FEWEST_SHOTS = 8 * MOST_SOURCES
_CLIP = 4.0  # times the usual amplitude
_LEAST_LAG = 0.08  # seconds; below this, what is left of the traces' own shots may line up as well
_SAME = 0.05  # seconds by which dip and moveout may shift a tail from shot to shot


class Lags(NamedTuple):
    """Seconds by which the wait before each of `later` is longer than the wait before each of `earlier`."""

    earlier: Array
    later: Array
    seconds: Array

    def fitting(self, waits: Array) -> int:
        """How many are as these waits, one before each trace, would have them."""
        return int(np.count_nonzero(np.abs(waits[self.later] - waits[self.earlier] - self.seconds) < _SAME))


def tail_lags(traces: Array, dt: float, step: int) -> Lags:
    """The sure lags among successive traces of one receiver, of which every `step`th has one source.

    A lag is sure if it and the next add up to the one that is measured across both.
    """
    n = 2 * traces.shape[1]
    spectra = np.fft.rfft(_without_own_shots(traces, step), n)

    def lags(apart: int) -> Array:
        peaks = np.fft.irfft(spectra[:-apart] * spectra[apart:].conj(), n).argmax(axis=1)
        return (peaks + n // 2) % n - n // 2

    near, across = lags(step), lags(2 * step)
    first, second = near[:-step], near[step:]
    least = np.abs([first, second, across, first - second]).min(axis=0)
    sure = np.flatnonzero((np.abs(first + second - across) <= 1) & (least * dt >= _LEAST_LAG) & (least > 3))
    return Lags(sure, sure + step, first[sure] * dt)


def _without_own_shots(traces: Array, step: int) -> Array:
    """Each trace less the median of its neighbours, with the quiet times raised to the level of the rest."""
    from scipy.ndimage import uniform_filter1d

    rows = np.arange(len(traces))[:, None]
    away = step * np.array([-2, -1, 1, 2])
    inside = (rows + away >= 0) & (rows + away < len(traces))
    neighbours = np.where(inside, rows + away, rows - away - 2 * step * np.sign(away))
    rest = traces - np.median(traces[neighbours], axis=1).astype(np.float64)
    usual = np.quantile(rest**2, 0.75, axis=0)
    level = np.sqrt(np.abs(uniform_filter1d(np.mean(np.minimum(rest**2, usual), axis=0), 25)))
    return np.clip(rest / np.maximum(level, 1e-4 * level.max() + 1e-300), -_CLIP, _CLIP) * (traces != 0)
