"""How long after their listed times a run of shots is coherent in a continuous record.

Dither makes two shots' pseudo-deblended traces alike only where each holds its own shot. So the product
of neighbouring traces, as a function of the time after the listed one, has one peak: the shots themselves.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisblend.arrays import Array

_SIGNIFICANT, _BEYOND_DOUBT = 6.0, 12.0  # standard errors of the mean over pairs
_STANDS_OUT = 2.0  # times the best rival, such as the shots before and after
_LONGEST_TAIL = 8.0  # seconds for which a shot may stay coherent, whatever length was asked for
_MOST_COMPARED = 2**15  # samples of each trace, about
_CLIP = 3.0  # times the running RMS


class Samples(Protocol):
    """A record that is read a slice at a time, such as an array. Gaps are zeros."""

    def __len__(self) -> int: ...
    def __getitem__(self, where: slice, /) -> Array: ...


class CoherencePeak(NamedTuple):
    """Times are seconds after the listed ones."""

    onset: float
    early: bool  # a clear part of it comes before the listed times
    strength: float  # in standard errors
    alone: bool  # nothing else within reach is nearly as coherent
    regular: bool  # the shots are so evenly timed that those before and after line up too
    pairing: int  # which of the ways to pair the shots showed it best
    period: float  # of the record's strongest waves
    arrivals: Array  # each shot's first strong one

    @property
    def significant(self) -> bool:
        return self.strength > _SIGNIFICANT

    @property
    def clear(self) -> bool:
        return self.significant and self.alone


def find_peak(
    record: Samples, dt: float, times: Array, length: float, lags: tuple[float, float], pairings: list[Array]
) -> CoherencePeak | None:
    """The most coherent stretch between these lags; None where the record is silent.

    Args:
        times: Seconds after the record's first sample.
        length: Seconds that a shot lasts.
        pairings: Each is (2, pairs): indices of shots that may be neighbours.
    """
    n = max(round(length / dt), 32)
    starts = np.round(times / dt).astype(np.int64)
    middle = int(np.median(starts))
    first = max(round(lags[0] / dt), -middle - 2 * n)
    last = min(round(lags[1] / dt), len(record) - middle + n)
    if last - first < 2 * n:
        return None
    balanced = _balanced(padded(record, int(starts.min()) + first, int(starts.max()) + last), n)
    if balanced is None:
        return None
    waves = np.clip(balanced, -_CLIP, _CLIP)
    period = np.clip(2 * np.pi * waves.std() / np.diff(waves).std(), 4, n / 8)
    starts -= starts.min()
    fine = max(round(period / 3), (last - first) // _MOST_COMPARED, 1)
    cell = 3 * fine * max(round(n / 64 / (3 * fine)), 1)
    n_cells, width = (last - first) // cell, max(n // 2 // cell, 1)
    tail = max(4 * width, round(_LONGEST_TAIL / dt / cell))
    tried = []
    for stride, pairing, products in _products(waves, period, starts, (n_cells, cell), fine, pairings):
        sums = np.cumsum(np.pad(products.mean(axis=0), (1, 0)), dtype=float)
        windows = sums[width:] - sums[:-width]
        best = int(windows.argmax())
        rivals = np.append(windows[: max(best - 3 * width, 0)], windows[best + tail :])
        alone = bool(windows[best] > _STANDS_OUT * rivals.max(initial=0))
        strength = _standard_errors(products[:, best : best + width])
        tried.append((alone and strength > _SIGNIFICANT, strength, alone, pairing, best, stride, products))
        if alone and strength > _BEYOND_DOUBT:
            break
    _, strength, alone, pairing, best, stride, products = max(tried, key=lambda trial: trial[:2])

    regular = _too_regular(times, pairings[pairing], period * dt * (1 if stride == fine else 2))
    begin, end = max(best - 2 * width, 0), best + width
    profile = products.mean(axis=0)
    excess = profile[begin:end] - 0.25 * profile[best:end].mean()
    onset = end - 1 - int(np.cumsum(excess[::-1]).argmax())
    zero = int((-first - 2 * period) // cell)  # a zero-phase wavelet begins before its time
    before = products[:, onset : max(min(zero, end), 0)]
    early = _standard_errors(before) > 4 and before.sum() > 0.1 * products[:, onset:end].sum()
    opening = max(onset * cell - round(period), 0)
    arrivals = first + opening + _first_strong(balanced, starts + opening, n // 2, period)
    return CoherencePeak(
        (first + onset * cell) * dt,
        bool(early),
        strength,
        alone and not regular,
        regular,
        pairing,
        float(period * dt),
        (np.round(times / dt) + arrivals) * dt - times,
    )


def _products(
    waves: Array, period: float, starts: Array, cells: tuple[int, int], fine: int, pairings: list[Array]
) -> Iterator[tuple[int, int, Array]]:
    """(stride, pairing, the product of each pair's traces in each cell): of waves, then of envelopes."""
    n_cells, cell = cells
    for stride in (fine, 3 * fine):
        if stride > fine:  # steep events are aliased from shot to shot, but their envelopes are not
            waves = np.sqrt(running_mean(waves**2, 2 * period))
            waves -= running_mean(waves, 6 * period)
        combed = sliding_window_view(waves, n_cells * cell)[starts, ::stride].reshape(
            len(starts), n_cells, -1
        )
        for pairing, (one, other) in enumerate(pairings):
            yield stride, pairing, np.einsum("ijk,ijk->ij", combed[one], combed[other])


def padded(record: Samples, start: int, stop: int) -> Array:
    """The record's samples, and zeros beyond its ends."""
    samples = np.zeros(stop - start)
    inside = slice(max(start, 0), min(stop, len(record)))
    if inside.start < inside.stop:
        samples[inside.start - start : inside.stop - start] = record[inside]
    samples[~np.isfinite(samples)] = 0
    return samples


def _balanced(samples: Array, n: int) -> Array | None:
    """Without swell or bias, and with every shot about as strong. Within a shot, weak stays weak."""
    live = samples != 0
    if not live.any():
        return None
    samples -= live * samples[live].mean()
    samples -= running_mean(samples, n / 8)
    level = np.sqrt(np.abs(running_mean(samples**2, n)))
    floor = 0.25 * np.quantile(level[live][:: n // 8], 0.75)
    return (samples / np.maximum(level, floor)).astype(np.float32) if floor > 0 else None


def running_mean(values: Array, width: float) -> Array:
    """A centred running mean."""
    half = round(width / 2)
    sums = np.cumsum(np.pad(values, (half + 1, half)), dtype=float)
    return ((sums[2 * half + 1 :] - sums[: -2 * half - 1]) / (2 * half + 1)).astype(values.dtype)


def _too_regular(times: Array, pairs: Array, period: float) -> bool:
    waits = np.empty(len(times))
    waits[np.argsort(times)] = np.diff(np.sort(times), prepend=-1e9)
    return bool(np.mean(np.abs(waits[pairs[0]] - waits[pairs[1]]) < period) > 0.4)


def _standard_errors(products: Array) -> float:
    """How far above zero the pairs' sums lie."""
    sums = products.sum(axis=1, dtype=float)
    return float(sums.mean() * np.sqrt(len(sums)) / (sums.std() + 0.05 * np.abs(sums).mean() + 1e-300))


def _first_strong(record: Array, starts: Array, n: int, period: float) -> Array:
    """In each window, the first peak of energy that is nearly its strongest, in samples."""
    power = np.pad(running_mean(running_mean(record**2, period), period), (0, n))
    windows = sliding_window_view(power, n)[starts]
    strong = windows >= 0.6 * windows.max(axis=1, keepdims=True)
    peaks = (strong[:, :-1] & (windows[:, 1:] < windows[:, :-1])).argmax(axis=1)
    before, at, after = np.take_along_axis(windows, np.maximum(peaks[:, None] + [-1, 0, 1], 0), axis=1).T
    return peaks + (0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-30)).clip(-0.5, 0.5)
