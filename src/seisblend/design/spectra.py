"""Sums along the sub-diagonals of ΓΓᴴ, from the lags between shots that overlap."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.operators.blending import Blending

_MOST_PAIRS = 10**7
_BLOCK = 2**21  # values of the lag histogram that are held at once
_SERIES_TERMS = 16  # (π/2)¹⁶ / 16! is below 1e-10


class Pairs(NamedTuple):
    """Entries of ΓΓᴴ on and above its diagonal, each weight · exp(−iω lag), in order of sub-diagonal."""

    diagonal: Array
    lag: Array  # samples
    weight: Array


def frequencies(blending: Blending) -> Array:
    """In Hz, from zero to Nyquist; close enough together that no two lags alias."""
    return fft.rfftfreq(_length(blending), blending.dt)


def diagonal_sums(blending: Blending) -> Iterator[tuple[Array, Array]]:
    """Blocks of (k, |sₖ(ω)|), where sₖ sums sub-diagonal k ≥ 0. Those that hold nothing are left out."""
    pairs, length = _overlapping_pairs(blending), _length(blending)
    diagonals, starts, rows = np.unique(pairs.diagonal, return_index=True, return_inverse=True)
    starts, step = np.append(starts, len(rows)), max(_BLOCK // length, 1)
    for first in range(0, len(diagonals), step):
        block = diagonals[first : first + step]
        part = slice(starts[first], starts[first + len(block)])
        sums = _transform(rows[part] - first, pairs.lag[part], pairs.weight[part], (len(block), length))
        yield block, np.abs(sums)


def _length(blending: Blending) -> int:
    return 2 * fft.next_fast_len(blending.n_samples, real=True)


def _overlapping_pairs(blending: Blending) -> Pairs:
    shot, position, amplitude = blending.firings
    index = np.arange(len(shot))
    later = np.searchsorted(position, position + blending.n_samples - 1e-6) - index - 1
    if later.sum() > _MOST_PAIRS:
        raise InputError(
            f"{later.sum()} pairs of shots overlap, and at most {_MOST_PAIRS} can be measured. Check the "
            "unit of the times and the record length, or measure a part of the survey."
        )
    first = np.repeat(index, later)
    second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)
    again = shot[first] == shot[second]  # two firings of one shot meet on the diagonal, in both orders
    first, second = np.r_[index, first, second[again]], np.r_[index, second, first[again]]
    order = np.argsort(np.abs(shot[second] - shot[first]), kind="stable")
    first, second = first[order], second[order]
    offset, lag = shot[second] - shot[first], position[second] - position[first]
    return Pairs(np.abs(offset), np.where(offset < 0, -lag, lag), amplitude[first] * amplitude[second])


def _transform(rows: Array, lags: Array, weights: Array, shape: tuple[int, int]) -> Array:
    """Σ weight · exp(−iω lag) for each row: an FFT of whole lags, and a power series for their fractions."""
    whole = np.round(lags)
    bins, fraction = rows * shape[1] + whole.astype(np.int64) % shape[1], lags - whole
    phase, total = -2j * np.pi * fft.rfftfreq(shape[1]), np.zeros(1)
    for power in range(_SERIES_TERMS if np.abs(fraction).max() > 1e-9 else 1):
        histogram = np.bincount(bins, weights, math.prod(shape)).reshape(shape)
        total = total + fft.rfft(histogram) * (phase**power / math.factorial(power))
        weights = weights * fraction
    return total
