"""The lag at which two combed traces are copies of each other.

A pair is two (receivers, samples) arrays. At lag L, second[n] = first[n + L]: the second shot was fired
L samples after the first.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view

from seisblend.arrays import Array
from seisblend.operators.sinc import windowed_sinc

EXACT = 1e-4  # a misfit that interpolation alone explains
FLAWLESS = 1e-6  # the misfit of copies with little energy near Nyquist
COMPELLING = 40.0  # evidence that not even two shots' arrivals of one wavelet give
ON_SAMPLE = 2e-3  # samples; a lag this near a whole number is one
SIGNIFICANT = 16.0  # evidence that chance gives about once in ten million lags

_REACH, _LEAST_COMPARED = 9, 8
LEAST_OVERLAP = _REACH + _LEAST_COMPARED + 3
_SPOT_CHECKS = 64
_RIVAL = 0.8  # the least likeness at which another lag could compete with an exact copy
_STEP = 1 / 32
_SHIFTS = np.arange(-48, 49) * _STEP
_TAPS = windowed_sinc(np.arange(-_REACH, _REACH + 1) - _SHIFTS[:, None], 16, 6.5)


class Match(NamedTuple):
    lag: float  # samples
    spread: float  # the standard error of the lag
    misfit: float  # Σ(a − b)² / Σ(a² + b²): 0 for copies, about 1 for strangers
    residual: float  # the mean of (a − b)²
    size: int  # samples compared
    evidence: float  # −log of the chance that strangers fit as well

    @property
    def significant(self) -> bool:
        return self.evidence >= SIGNIFICANT


def flawless_fits(traces: Array, pairs: Array, live: Array, lags: Array) -> list[Match | None]:
    """A quick test of many pairs for the usual case: copies at just these lags, which are zero or more.

    It compares a few samples from all through each overlap.

    Args:
        traces: (receivers, shots, samples).
        pairs: (2, pairs): the earlier and the later shot.
        live: (receivers, pairs): where both have a trace.
    """
    whole = np.round(lags).astype(np.int64)
    start = np.maximum(_REACH - whole, 0)
    length = traces.shape[-1] - 2 - whole - _REACH - start
    possible = length >= _LEAST_COMPARED
    start, whole = np.where(possible, start, _REACH), whole * possible
    places = start[:, None] + np.arange(_SPOT_CHECKS) * (length * possible)[:, None] // _SPOT_CHECKS
    row, weight = np.divmod((lags - np.round(lags) - _SHIFTS[0]) / _STEP, 1)
    taps = _TAPS[row.astype(int)] * (1 - weight[:, None]) + _TAPS[row.astype(int) + 1] * weight[:, None]
    taps = _smoothed(np.pad(taps, [(0, 0), (2, 2)]))

    def around(shots: Array, first: Array, n: int) -> Array:
        return np.where(
            live[..., None, None], sliding_window_view(traces, n, -1)[:, shots[:, None], first], 0
        )

    target = _smoothed(around(pairs[1], places, 3).astype(np.float64))[..., 0]
    shifted = (around(pairs[0], places + whole[:, None] - _REACH, taps.shape[1]) @ taps[..., None])[..., 0]
    compared = np.maximum(live.sum(axis=0), 1) * _SPOT_CHECKS
    centred = (target - (target.sum(axis=(0, 2)) / compared)[:, None]) * live[..., None]
    residuals, energies = (
        np.square(shifted - target).sum(axis=(0, 2)),
        2 * np.square(centred).sum(axis=(0, 2)),
    )
    found = zip(
        lags.tolist(), residuals.tolist(), energies.tolist(), compared.tolist(), possible, strict=True
    )
    return [
        Match(lag, 0.0, residual / energy, residual / n, n, SIGNIFICANT)
        if can and residual < FLAWLESS * energy
        else None
        for lag, residual, energy, n, can in found
    ]


def _smoothed(values: Array) -> Array:
    """Without the band near Nyquist, where interpolated copies differ."""
    return values[..., :-2] + 2 * values[..., 1:-1] + values[..., 2:]


class Pair:
    """Two shots' traces, on the receivers where both are live."""

    def __init__(self, first: Array, second: Array) -> None:
        self._raw = np.array([first, second], np.float64)
        self._smooth = _smoothed(self._raw)
        self._length = self._smooth.shape[-1]
        self._n_fft = _fast_length(2 * self._length)

    def near(self, lag: float) -> Match | None:
        """The best fit within about a sample of `lag`; None if the overlap is too short or silent."""
        whole = round(lag)
        early, late = self._traces if whole >= 0 else self._traces[::-1]
        start, stop = max(_REACH - abs(whole), 0), self._length - abs(whole) - _REACH
        if stop - start < _LEAST_COMPARED:
            return None
        target = late[:, start:stop].ravel()
        around = early[:, abs(whole) + start - _REACH :]
        shifted = sliding_window_view(around, stop - start, axis=1).swapaxes(0, 1).reshape(_TAPS.shape[1], -1)
        energies = np.einsum("ij,ij->i", _TAPS @ (shifted @ shifted.T), _TAPS) + target @ target
        if not energies.min() > 0:
            return None
        residuals = energies - 2 * _TAPS @ (shifted @ target)
        best, shift, residual, curvature = _lowest(residuals)
        misfit = min(residual / energies[best], 1.0)
        return Match(
            lag=whole + (shift if whole >= 0 else -shift),
            spread=math.sqrt(4 * residual / (curvature * target.size)) if curvature > 0 else math.inf,
            misfit=misfit,
            residual=residual / target.size,
            size=target.size,
            evidence=self._evidence(target, misfit),
        )

    def search(self) -> list[Match]:
        """The fits at the few most promising of all lags."""
        matches: list[Match] = []
        for lag, likeness in self._promising():
            if likeness < _RIVAL and any(m.misfit < EXACT and m.evidence >= COMPELLING for m in matches):
                break
            matches += filter(None, [self.near(lag)])
        return matches + self._same_samples()

    @cached_property
    def _traces(self) -> Array:
        return self._smooth - self._smooth.mean(axis=(0, 2), keepdims=True) * _has_offset(self._smooth)

    @cached_property
    def _energy(self) -> float:
        return (self._traces**2).sum(axis=(1, 2)).min()

    @cached_property
    def _spectra(self) -> Array:
        return fft.rfft(self._traces, self._n_fft)

    @cached_property
    def _redundancy(self) -> float:
        """Band-limited samples are not independent: this many count as one."""
        first, second = (self._spectra.real**2 + self._spectra.imag**2).sum(axis=1)
        return max(len(first) * (first @ second) / max(first.sum() * second.sum(), 1e-300), 1.0)

    def _promising(self) -> list[tuple[int, float]]:
        """Lags with their likeness, which is 1 for copies; the likest first."""
        n = self._length
        lags = np.arange(_REACH + _LEAST_COMPARED - 1 - n, n - _REACH - _LEAST_COMPARED + 2)
        if len(lags) < 3:
            return []
        products = fft.irfft((self._spectra[0] * self._spectra[1].conj()).sum(axis=0), self._n_fft)[lags]
        power = (self._traces**2).sum(axis=1)
        heads, tails = np.cumsum(power, axis=1), np.cumsum(power[:, ::-1], axis=1)
        last = n - np.abs(lags) - 1
        energies = np.where(lags >= 0, tails[0, last] + heads[1, last], heads[0, last] + tails[1, last])
        likeness = 2 * products / (energies + 1e-12 * heads[:, -1].sum() + 1e-300)
        before, here, after = likeness[:-2], likeness[1:-1], likeness[2:]
        peaks = np.flatnonzero((here > before) & (here >= after) & (here > 0))
        before, here, after = before[peaks], here[peaks], after[peaks]
        top = here + (after - before) ** 2 / (8 * (2 * here - before - after))
        strength, size = np.arctanh(np.minimum(top, 0.999)), last[peaks + 1] + 1.0
        # Neighbouring shots look alike over their whole length, which can outweigh a short, true overlap.
        best = {int(i) for weight in (0.5, 0.15) for i in np.argsort(strength * size**weight)[-3:]}
        return [(int(lags[peaks[i] + 1]), top[i]) for i in sorted(best, key=lambda i: -top[i])]

    def _same_samples(self) -> list[Match]:
        """Traces cut on whole samples share the very same values, however short or plain the overlap."""
        n = self._raw.shape[-1]
        found = []
        for sign, (early, late) in ((1, self._raw), (-1, self._raw[::-1])):
            last = np.flatnonzero(early[0])[-1]
            for lag in (last - np.flatnonzero(late[0, :last] == early[0, last])).tolist():
                shared = late[:, : n - lag]
                if np.array_equal(early[:, lag:], shared) and (values := len(np.unique(shared))) >= 4:
                    found.append(Match(sign * lag, 0.0, 0.0, 0.0, n - lag, SIGNIFICANT + values))
        return found

    def _evidence(self, values: Array, misfit: float) -> float:
        evidence = -self._freedom(values) / 2 * math.log(max(misfit * (2 - misfit), 1e-9))
        strong = values @ values > 0.01 * self._energy
        # A lone wavelet has little freedom, but chance does not copy a strong one this well.
        return max(evidence, SIGNIFICANT) if misfit < FLAWLESS and strong else evidence

    def _freedom(self, values: Array) -> float:
        """How many independent values a stretch holds: few, if one wavelet has most of its energy."""
        active = math.pi / 2 * np.abs(values).sum() ** 2 / max(values @ values, 1e-300)
        return min(active, len(values)) / self._redundancy


@cache
def _fast_length(least: int) -> int:
    """The next product of twos, threes and fives. SciPy has this, but takes longer to import than a check."""
    odd = (3**a * 5**b for a in range(least.bit_length()) for b in range(least.bit_length()))
    return min(n << (max(least - 1, 0) // n).bit_length() for n in odd)


def _has_offset(traces: Array) -> Array:
    """Whether a receiver's traces ride on a constant, which would match at every lag."""
    return np.abs(traces.mean(axis=(0, 2), keepdims=True)) > 0.3 * traces.std(axis=(0, 2), keepdims=True)


def _lowest(residuals: Array) -> tuple[int, float, float, float]:
    """(index, shift, value, second derivative) of the minimum, by a parabola through its neighbours."""
    best = int(residuals.argmin())
    if best in (0, len(residuals) - 1):
        return best, float(_SHIFTS[best]), max(float(residuals[best]), 0.0), 0.0
    before, here, after = residuals[best - 1 : best + 2].tolist()
    bend = before - 2 * here + after
    step = (before - after) / (2 * bend) if bend > 0 else 0.0
    return best, float(_SHIFTS[best]) + step * _STEP, max(here - bend * step**2 / 2, 0.0), bend / _STEP**2
